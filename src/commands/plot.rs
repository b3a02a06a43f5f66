use std::path::PathBuf;

use clap::Args;

use crate::connection::Target;
use crate::exit::bad_input;
use crate::output;
use crate::render::figure::{Figure, Rate};
use crate::render::{png, svg, text_plot};

const EXAMPLES: &str = "\
Examples:
  dpolar plot fig3 -o fig3.svg
  dpolar plot fig3 fig4 --rate fer --title 'Frame errors' -o both.png";

/// Draw error rates against Eb/N0
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Plot {
    /// The sweeps whose curves to draw
    #[arg(required = true)]
    names: Vec<String>,
    /// An .svg or .png file [default: the terminal]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[arg(long, value_enum, default_value = "ber")]
    rate: Rate,
    #[arg(long)]
    title: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Plot {
    pub async fn run(self) -> anyhow::Result<()> {
        let figure = Figure::new(&self.target.report(&self.names).await?.sweeps, self.rate);
        anyhow::ensure!(
            !figure.is_empty(),
            "no frame has been run yet, so there is nothing to plot"
        );
        let Some(path) = self.output else { return output::print(text_plot::draw(&figure)) };
        let svg = svg::draw(&figure, self.title.as_deref());
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => output::write_file(&path, svg),
            Some("png") => output::write_file(&path, png::from_svg(&svg)?),
            _ => Err(bad_input(format!("--output: {} must end in .svg or .png", path.display()))),
        }
    }
}
