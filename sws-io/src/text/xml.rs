//! The elements of an XML text, one at a time. Entities that a file defines are never expanded or fetched.

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::{Reader, events::Event};

use crate::{Error, Result, limits};

/// Hands over each element as it closes: the names from the root down to its own, and its text.
pub(crate) fn for_each_element(
    xml: &str,
    mut take: impl FnMut(&[String], String) -> Result<()>,
) -> Result<()> {
    let damaged = |why: &dyn std::fmt::Display| Error::format(format!("its XML is damaged: {why}"));
    let (mut reader, mut path, mut text) = (Reader::from_str(xml), Vec::new(), String::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event().map_err(|error| damaged(&error))? {
            Event::Start(element) => {
                path.push(str::to_owned(element.local_name().as_ref()));
                limits::check_count("levels of XML", path.len() as u64, limits::XML_DEPTH)?;
                text.clear();
            }
            Event::Text(part) => text.push_str(&part),
            Event::CData(part) => text.push_str(&part),
            Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_predefined_entity(&name)) {
                (Ok(Some(character)), _) => text.push(character),
                (_, Some(meaning)) => text.push_str(meaning),
                _ => text.extend(["&", &name, ";"]),
            },
            Event::End(_) => {
                take(&path, std::mem::take(&mut text).trim().to_owned())?;
                path.pop();
            }
            Event::Eof if !path.is_empty() => return Err(damaged(&"it is cut short")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
