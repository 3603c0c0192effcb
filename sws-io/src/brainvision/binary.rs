//! A data file of binary numbers.

use std::io::SeekFrom;

use super::{Take, header::Header};
use crate::number_type::NumberType;
use crate::{Error, Input, Result};

/// About how much is read at a time.
const PIECE_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Form {
    pub number: NumberType,
    pub is_big_endian: bool,
    pub leading_bytes: u64,
    pub trailing_bytes: u64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Binary {
    form: Form,
    width: u64,
    is_vectorised: bool,
    pub samples: u64,
}

impl Binary {
    pub fn scan(file: &Input, header: &Header, form: Form, warnings: &mut Vec<String>) -> Result<Self> {
        let file_bytes = file.open()?.seek(SeekFrom::End(0))?;
        let bytes = file_bytes.saturating_sub(form.leading_bytes).saturating_sub(form.trailing_bytes);
        let frame_bytes = (header.width * form.number.bytes()) as u64;
        let (samples, spare_bytes) = (bytes / frame_bytes, bytes % frame_bytes);
        let is_whole = spare_bytes == 0 && header.claimed_samples.is_none_or(|claimed| claimed == samples);
        if header.is_vectorised && !is_whole {
            return Err(Error::format(format!(
                "the data file is truncated or not this header's: its {bytes} bytes are not {} channels of {} \
                 samples, so it is not known where each channel begins",
                header.width,
                header.claimed_samples.map_or_else(|| "whole".to_owned(), |claimed| claimed.to_string())
            )));
        }
        if spare_bytes > 0 {
            warnings.push(format!(
                "the data file is cut {spare_bytes} bytes into a sample, or the header's NumberOfChannels or \
                 BinaryFormat is wrong; reading its {samples} whole samples"
            ));
        }
        Ok(Self { form, width: header.width as u64, is_vectorised: header.is_vectorised, samples })
    }

    pub fn stream(&self, file: &Input, channel: usize, take: Take<'_>) -> Result<()> {
        let size = self.form.number.bytes();
        let (start, stride, within) = match self.is_vectorised {
            true => (channel as u64 * self.samples * size as u64, size as u64, 0),
            false => (0, self.width * size as u64, channel * size),
        };
        let mut file = file.open()?;
        file.seek(SeekFrom::Start(self.form.leading_bytes + start))?;
        let (mut bytes, mut values, piece) = (Vec::new(), Vec::new(), PIECE_BYTES.div_ceil(stride));
        for first in (0..self.samples).step_by(piece as usize) {
            bytes.resize((piece.min(self.samples - first) * stride) as usize, 0);
            file.read_exact(&mut bytes)?;
            values.clear();
            for frame in bytes.chunks_exact_mut(stride as usize) {
                let number = &mut frame[within..][..size];
                if self.form.is_big_endian {
                    number.reverse();
                }
                values.push(self.form.number.read(number));
            }
            if take(&mut values).is_break() {
                break;
            }
        }
        Ok(())
    }
}
