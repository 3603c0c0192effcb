//! The types of number that binary files store samples in.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NumberType {
    I8,
    I16,
    U16,
    I32,
    I64,
    F32,
    F64,
}

impl NumberType {
    pub fn bytes(self) -> usize {
        match self {
            Self::I8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    /// The little-endian number that `bytes` begin with, or NaN if they are too few.
    pub fn read(self, bytes: &[u8]) -> f64 {
        let value = match self {
            Self::I8 => bytes.first_chunk().map(|&bytes| i8::from_le_bytes(bytes).into()),
            Self::I16 => bytes.first_chunk().map(|&bytes| i16::from_le_bytes(bytes).into()),
            Self::U16 => bytes.first_chunk().map(|&bytes| u16::from_le_bytes(bytes).into()),
            Self::I32 => bytes.first_chunk().map(|&bytes| i32::from_le_bytes(bytes).into()),
            Self::I64 => bytes.first_chunk().map(|&bytes| i64::from_le_bytes(bytes) as f64),
            Self::F32 => bytes.first_chunk().map(|&bytes| f32::from_le_bytes(bytes).into()),
            Self::F64 => bytes.first_chunk().map(|&bytes| f64::from_le_bytes(bytes)),
        };
        value.unwrap_or(f64::NAN)
    }
}
