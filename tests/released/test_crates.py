import subprocess

import pytest
from surface import RELEASED_COMMIT, ROOT, crates


def test_the_crates_keep_their_released_surface():
    target = ROOT / "target"
    source = target / f"released-{RELEASED_COMMIT[:7]}"
    crates.check_out(ROOT, RELEASED_COMMIT, source)
    released = crates.describe(source, target, own_artefacts=True)
    assert {"ads1299", "sws_lab", "sws_live", "sws_stim"} <= set(released.libraries)
    found = crates.breaks(released, crates.describe(ROOT, target))
    assert not found, "\n".join(found)


ITEMS = """
#[derive(Clone)]
pub struct Night { pub hours: f32, pub pulses: u32 }
impl Night { pub fn open(_name: &str) {} pub fn close(self) {} }
pub mod edf { pub enum Format { Edf, Bdf } }
"""


def workspace(folder, top, base="", features="[features]\nfast = []"):
    """Two crates, of which `top` uses `base`."""
    needs = '[dependencies]\nbase = { path = "../base" }\n'
    for name, source, rest in [("top", top, needs + features), ("base", base, "")]:
        (folder / name / "src").mkdir(parents=True)
        (folder / name / "src/lib.rs").write_text(source)
        manifest = f'[package]\nname = "{name}"\nversion = "0.1.0"\nedition = "2024"\n{rest}'
        (folder / name / "Cargo.toml").write_text(manifest)
    (folder / "Cargo.toml").write_text('[workspace]\nresolver = "3"\nmembers = ["top", "base"]')
    subprocess.run(["cargo", "generate-lockfile", "-q", "--offline"], cwd=folder, check=True)
    return crates.describe(folder, folder / "target")


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    described = workspace(tmp_path_factory.mktemp("before"), ITEMS)
    del described.libraries["base"]
    return described


def test_items_may_move_to_another_crate_if_they_are_reexported(before, tmp_path):
    assert crates.breaks(before, workspace(tmp_path, "pub use base::{Night, edf};", ITEMS)) == []


def test_items_that_moved_are_still_compared_in_every_part(before, tmp_path):
    changed = ITEMS
    for old, new in [
        ("#[derive(Clone)]", ""),
        (", pub pulses: u32", ""),
        ("pub fn close(self) {}", ""),
        ("_name: &str", "_name: &str, _mode: u8"),
        (", Bdf", ""),
    ]:
        changed = changed.replace(old, new)
    [verdict] = crates.breaks(before, workspace(tmp_path, "pub use base::{Night, edf};", changed))
    for lint in [
        "derive_trait_impl_removed",
        "struct_pub_field_missing",
        "inherent_method_missing",
        "method_parameter_count_changed",
        "enum_variant_missing",
    ]:
        assert lint in verdict


def test_a_lost_item_and_a_lost_feature_are_breaks(before, tmp_path):
    feature, item = crates.breaks(before, workspace(tmp_path, "pub use base::edf;", ITEMS, features=""))
    assert feature == "top has lost the feature fast"
    assert "struct_missing" in item and "Night" in item


def test_a_shallow_clone_fetches_the_released_commit(tmp_path):
    def git(*arguments):
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *arguments], cwd=tmp_path, text=True).strip()

    git("init", "-q")
    for version in ["released", "later"]:
        (tmp_path / "version").write_text(version)
        git("add", "version")
        git("commit", "-qm", version)
    git("clone", "-q", "--depth=1", tmp_path.as_uri(), "clone")
    crates.check_out(tmp_path / "clone", git("rev-parse", "HEAD~"), tmp_path / "out")
    assert (tmp_path / "out/version").read_text() == "released"
    with pytest.raises(RuntimeError, match="git fetch --unshallow"):
        crates.check_out(tmp_path / "clone", "1" * 40, tmp_path / "out")
