//! Choosing the curves to plot or compare, from one store or several.

use std::path::PathBuf;

use clap::Args;
use common::report::{CurveReport, SweepReport};
use common::sweep::Axis;
use tonic::{Code, Status};

use crate::connection::{Detail, RemoteOptions, Target};
use crate::exit::bad_input;
use crate::render::labelled_curves;

#[derive(Args)]
pub struct Choice {
    /// Only this curve, by label or by number from 1. Repeat it for more, in the order wanted
    #[arg(long = "curve", value_name = "LABEL", allow_hyphen_values = true)]
    curves: Vec<String>,
    /// A store. Repeat it to look for each sweep in several [default: dpolar-store, if it exists]
    #[arg(long = "store", value_name = "DIR")]
    stores: Vec<PathBuf>,
    #[command(flatten)]
    remote: RemoteOptions,
}

impl Choice {
    /// The chosen curves of these sweeps, under labels that tell them apart. They share one axis.
    pub async fn curves(&self, names: &[String]) -> anyhow::Result<Vec<CurveReport>> {
        let sweeps = self.sweeps(names).await?;
        let all: Vec<(String, &CurveReport)> = labelled_curves(&sweeps).collect();
        let mut chosen: Vec<usize> = Vec::new();
        for wanted in &self.curves {
            let found = matches(&sweeps, wanted)?;
            chosen.extend(
                found.into_iter().filter(|index| !chosen.contains(index)).collect::<Vec<_>>(),
            );
        }
        if self.curves.is_empty() {
            chosen.extend(0..all.len());
        }
        let curves: Vec<CurveReport> = (chosen.into_iter().map(|index| &all[index]))
            .map(|(label, curve)| CurveReport { label: label.clone(), ..(*curve).clone() })
            .collect();
        require_one_axis(&curves)?;
        Ok(curves)
    }

    /// A sweep that several stores have is named after its store too.
    async fn sweeps(&self, names: &[String]) -> anyhow::Result<Vec<SweepReport>> {
        let target = |store: Option<&PathBuf>| Target::new(store.cloned(), self.remote.clone());
        if names.is_empty() {
            return Ok(Vec::new());
        } else if self.stores.len() < 2 {
            return Ok(target(self.stores.first()).report(names, Detail::Whole).await?.sweeps);
        }
        let mut sweeps = Vec::new();
        for name in names {
            let mut found = Vec::new();
            for store in &self.stores {
                match target(Some(store)).report(std::slice::from_ref(name), Detail::Whole).await {
                    Ok(report) => found.extend(report.sweeps.into_iter().map(|one| (store, one))),
                    Err(error)
                        if error.downcast_ref().map(Status::code) == Some(Code::NotFound) => {}
                    Err(error) => return Err(error),
                }
            }
            if found.is_empty() {
                return Err(bad_input(format!("none of the stores has a sweep named {name:?}")));
            }
            let is_in_several = found.len() > 1;
            sweeps.extend(found.into_iter().map(|(store, sweep)| match is_in_several {
                true => {
                    SweepReport { name: store.join(&sweep.name).display().to_string(), ..sweep }
                }
                false => sweep,
            }));
        }
        Ok(sweeps)
    }
}

/// The first curve that has this label or number.
pub fn find(sweeps: &[SweepReport], wanted: &str) -> anyhow::Result<usize> {
    Ok(matches(sweeps, wanted)?[0])
}

/// A label without its sweep's name stands for that curve in every sweep. There is at least one.
fn matches(sweeps: &[SweepReport], wanted: &str) -> anyhow::Result<Vec<usize>> {
    let all: Vec<(String, &CurveReport)> = labelled_curves(sweeps).collect();
    let named: Vec<usize> = (0..all.len())
        .filter(|&index| all[index].0 == wanted || all[index].1.label == wanted)
        .collect();
    match wanted.parse::<usize>() {
        _ if !named.is_empty() => Ok(named),
        Ok(number) if (1..=all.len()).contains(&number) => Ok(vec![number - 1]),
        _ => {
            let choices: Vec<String> = all
                .iter()
                .zip(1..)
                .map(|((label, _), number)| format!("{number} ({label})"))
                .collect();
            Err(bad_input(format!(
                "--curve: choose one of {}; there is no {wanted:?}",
                choices.join(", ")
            )))
        }
    }
}

pub fn require_one_axis(curves: &[CurveReport]) -> anyhow::Result<()> {
    let axis = |curve: &CurveReport| -> Axis { curve.parameters.axis() };
    match curves.iter().find(|curve| axis(curve) != axis(&curves[0])) {
        Some(other) => Err(bad_input(format!(
            "{:?} runs along {} and {:?} along {}, so they cannot share an axis; choose with --curve",
            curves[0].label,
            axis(&curves[0]).key(),
            other.label,
            axis(other).key()
        ))),
        None => Ok(()),
    }
}
