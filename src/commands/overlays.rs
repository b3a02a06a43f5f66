//! The flags that add other people's curves to a figure or a comparison.

use std::path::PathBuf;

use clap::Args;
use common::report::CurveReport;
use common::sweep::Axis;

use crate::exit::bad_input;
use crate::figure::Series;
use crate::overlay::{self, MOST_DECIBELS, Wanted};
use crate::render::point::Rate;

#[derive(Args)]
pub struct Overlays {
    /// Add the curves of a CSV file or an AFF3CT trace. Repeat it for more
    #[arg(long = "overlay", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Add this to an overlay's decibels, if it has another axis. Give one for each --overlay
    #[arg(long = "shift-db", value_name = "DB", allow_hyphen_values = true, requires = "files")]
    shifts_db: Vec<f64>,
}

impl Overlays {
    /// The curves that go beside the user's `own`. If there is no `axis` yet, the first file gives it.
    pub fn read(
        &self,
        own: &[CurveReport],
        axis: &mut Option<Axis>,
        rate: Rate,
        warn: &mut dyn FnMut(String),
    ) -> anyhow::Result<Vec<Series>> {
        let (shifts, files) = (self.shifts_db.len(), self.files.len());
        if shifts > 0 && shifts != files {
            return Err(bad_input(format!(
                "--shift-db: there are {shifts} for {files} overlays; give one for each, in their order, with 0 for none"
            )));
        }
        if let Some(shift) =
            self.shifts_db.iter().find(|it| !(..=MOST_DECIBELS).contains(&it.abs()))
        {
            return Err(bad_input(format!(
                "--shift-db: {shift} is not within {MOST_DECIBELS} dB of 0"
            )));
        }
        let mut series = Vec::<Series>::new();
        for (index, path) in self.files.iter().enumerate() {
            // A 0 that only keeps the order must not vouch for an axis.
            let shift_db = self.shifts_db.get(index).copied().filter(|&it| it != 0.0 || files == 1);
            let mut overlay = overlay::read(path, Wanted { axis: *axis, rate, shift_db })?;
            overlay.warnings.into_iter().for_each(&mut *warn);
            *axis = Some(overlay.axis);
            let is_taken = |one: &Series| {
                own.iter().any(|curve| curve.label == one.label)
                    || series.iter().any(|other| other.label == one.label)
            };
            if overlay.series.iter().any(is_taken) {
                let file = common::printable(&path.display().to_string());
                overlay
                    .series
                    .iter_mut()
                    .for_each(|one| one.label.insert_str(0, &format!("{file}: ")));
            }
            series.extend(overlay.series);
        }
        Ok(series)
    }
}
