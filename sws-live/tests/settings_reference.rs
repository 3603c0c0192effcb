//! The keys, defaults and choices in docs/settings.md are those of `Settings`.

use std::collections::BTreeSet;

use sws_live::Settings;
use sws_stim::Setting;

struct Row {
    key: String,
    default: String,
    description: String,
}

fn rows() -> Vec<Row> {
    let page = std::fs::read_to_string("../docs/settings.md").unwrap();
    let row = |line: &str| match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
        ["", key, _, _, default, _, description, ""] if key.starts_with('`') => Some(Row {
            key: key.trim_matches('`').to_owned(),
            default: default.trim_matches('`').to_owned(),
            description: description.to_owned(),
        }),
        _ => None,
    };
    page.lines().filter_map(row).collect()
}

fn load(text: &str) -> anyhow::Result<Settings> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, text)?;
    Settings::load(Some(file.path()))
}

/// Every key under `prefix`. Given an unknown key, a table answers with the keys that it has.
fn keys(prefix: &str) -> Vec<String> {
    let error = format!("{:#}", load(&format!("{prefix}no_such_key = 0")).unwrap_err());
    let Some((_, known)) = error.split_once("unknown field `no_such_key`, expected") else {
        return vec![prefix.trim_end_matches('.').to_owned()];
    };
    let known = known.split(" in `").next().unwrap();
    known.split('`').skip(1).step_by(2).flat_map(|name| keys(&format!("{prefix}{name}."))).collect()
}

#[test]
fn it_has_each_key_once_and_no_other() {
    let (mut listed, mut real): (Vec<_>, _) = (rows().into_iter().map(|row| row.key).collect(), keys(""));
    listed.sort();
    real.sort();
    assert_eq!(listed, real);
}

#[test]
fn each_default_is_the_real_one() {
    let shown = format!("{:#?}", Settings::default());
    let lines: BTreeSet<&str> = shown.lines().map(str::trim).collect();
    for Row { key, default, .. } in rows() {
        if default == "unset" {
            let field = key.rsplit('.').next().unwrap();
            assert!(lines.contains(format!("{field}: None,").as_str()), "{key}");
        } else {
            assert_eq!(load(&format!("{key} = {default}")).unwrap(), Settings::default(), "{key}");
        }
    }
}

#[test]
fn each_choice_of_a_loop_setting_is_named() {
    let rows = rows();
    for setting in Setting::ALL {
        let row = rows.iter().find(|row| row.key == format!("loop.{}", setting.key())).unwrap();
        for choice in setting.choices() {
            assert!(row.description.contains(&format!("`{choice}`")), "{} lacks {choice}", row.key);
        }
    }
}
