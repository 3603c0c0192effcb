//! Names the files that are not read here, so that the message can say what to do.

use crate::{Error, Result};

const SIGNATURES: [(&[u8], &str); 15] = [
    (b"PK\x03\x04", "a ZIP archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document; save it as CSV"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a PNG image"),
    (b"\xff\xd8\xff", "a JPEG image"),
    (b"RIFF", "a sound or video file"),
    (b"MATLAB", "a MATLAB or EEGLAB file; export it as EDF"),
    (b"\x89HDF", "an HDF5 file; export it as EDF"),
    (b"\x93NUMPY", "a NumPy array; load it in Python"),
    (b"GDF ", "a GDF file; export it as EDF"),
    (b"\0\0\0\x64\0\0\0\x1f", "a FIF file; export it as EDF, or open it with MNE"),
    (b"age-encryption.org", "an encrypted file; decrypt it with age first"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"),
    (b"SWSM", "a model; give it to --model"),
    (b"<", "a web page or an XML file"),
];

/// Fails unless a file that begins with these bytes could be a table.
pub(super) fn refuse(head: &[u8]) -> Result<()> {
    if let Some((_, what)) = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature)) {
        return Err(Error::format(format!("this is not an EDF, BDF or text table but {what}")));
    }
    let written = head.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    match &head[..written] {
        [] => Err(Error::format("the file is empty")),
        text if text.iter().any(|byte| *byte < b' ' && !b"\t\n\r\x1a".contains(byte)) => Err(Error::format(
            "this is not an EDF, BDF, XDF or text file, and no BrainVision header of its name is beside it",
        )),
        _ => Ok(()),
    }
}
