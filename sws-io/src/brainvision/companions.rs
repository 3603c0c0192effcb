//! Finds the three files of a recording from any one of them.
//!
//! Only the header's own folder is looked in, whatever path the header gives.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::text::{decode_whole, quoted, simplified};
use crate::{Error, Input, Result};

const HEADER_EXTENSIONS: [&str; 2] = ["vhdr", "ahdr"];
const DATA_EXTENSIONS: [&str; 3] = ["eeg", "dat", "seg"];

/// The simplified first line of a header or a marker file, but for comments.
fn title(input: &Input) -> Option<String> {
    let mut head = Vec::new();
    input.open_inflated().ok()?.take(256).read_to_end(&mut head).ok()?;
    let head = decode_whole(&head);
    let mut lines = head.split(['\n', '\r']).map(str::trim);
    let title = simplified(lines.find(|line| !line.is_empty() && !line.starts_with([';', '#']))?);
    (title.starts_with("brainvision") && title.contains("data")).then_some(title)
}

/// The header of the recording that this file is part of, if it is part of one.
pub(crate) fn header_of(input: &Input) -> Result<Option<PathBuf>> {
    let title = title(input).filter(|title| title.contains("headerfile") || title.contains("markerfile"));
    let Input::File(path) = input else {
        let advice =
            "this is one of the three files of a BrainVision recording; give the path of its .vhdr file";
        return title.map_or(Ok(None), |_| Err(Error::format(advice)));
    };
    let beside = || HEADER_EXTENSIONS.iter().find_map(|extension| namesake(path, extension));
    let has_extension = |wanted: &&str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    match title {
        Some(title) if title.contains("headerfile") => Ok(Some(path.clone())),
        Some(_) => beside().map(Some).ok_or_else(|| {
            Error::format("this is a BrainVision marker file, and no .vhdr file of its name is beside it")
        }),
        None => Ok(DATA_EXTENSIONS.iter().any(has_extension).then(beside).flatten()),
    }
}

/// The file of this name in the header's folder. Windows, where these files are made, ignores case.
fn beside(header: &Path, name: &str) -> Option<PathBuf> {
    let exact = header.with_file_name(name);
    if exact.is_file() {
        return Some(exact);
    }
    let paths = header.with_file_name(".").read_dir().ok()?.flatten().map(|entry| entry.path());
    paths.filter(|path| name_of(path).eq_ignore_ascii_case(name) && path.is_file()).min()
}

fn namesake(path: &Path, extension: &str) -> Option<PathBuf> {
    beside(path, &name_of(&path.with_extension(extension)))
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The file that the header names, or else the header's namesake: renaming the files leaves the old names inside.
fn find(header: &Path, named: &str, extensions: &[&str], warnings: &mut Vec<String>) -> Option<PathBuf> {
    // `$b` stands for the header's own name.
    let stem = header.file_stem().unwrap_or_default().to_string_lossy();
    let name = named.rsplit(['/', '\\', ':']).next().unwrap_or_default().replace("$b", &stem);
    let own_extension = name.rsplit_once('.').map(|(_, extension)| extension);
    let renamed = own_extension.iter().chain(extensions).find_map(|extension| namesake(header, extension));
    let found = beside(header, &name);
    match (&found, &renamed) {
        (None, Some(renamed)) => warnings.push(format!(
            "the header names {}, which is not there; reading {} instead",
            quoted(&name),
            quoted(&name_of(renamed))
        )),
        (Some(found), Some(renamed)) if !name_of(found).eq_ignore_ascii_case(&name_of(renamed)) => {
            warnings.push(format!(
                "reading {}, which the header names, and not {}; check which belongs to it",
                quoted(&name),
                quoted(&name_of(renamed))
            ));
        }
        _ => {}
    }
    found.or(renamed)
}

pub(super) fn data(header: &Path, named: &str, warnings: &mut Vec<String>) -> Result<PathBuf> {
    find(header, named, &DATA_EXTENSIONS, warnings).ok_or_else(|| {
        let message = format!("its data file, {}, is not in the same folder", quoted(named));
        Error::io(header, io::Error::new(io::ErrorKind::NotFound, message))
    })
}

pub(super) fn markers(header: &Path, named: Option<&str>, warnings: &mut Vec<String>) -> Option<PathBuf> {
    let found = find(header, named?, &["vmrk"], warnings);
    if found.is_none() {
        let name = quoted(named?);
        warnings.push(format!(
            "the marker file {name} is missing, and with it the start, pauses and bad intervals"
        ));
    }
    found
}
