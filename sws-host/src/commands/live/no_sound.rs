//! `sws sound` in a build without the `sound` feature.

#[derive(clap::Args)]
pub struct Sound {
    #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
    _arguments: Vec<String>,
}

impl Sound {
    pub fn run(self) -> anyhow::Result<()> {
        anyhow::bail!("`sws sound` needs the `sound` feature, which this program was built without")
    }
}
