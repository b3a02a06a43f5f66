//! A design's simulations, which are the curves of two ordinary sweeps.

use anyhow::Context;
use common::report::{CurveReport, Report};
use common::sweep::{Curve, Sweep};
use coordinator::Mode;
use proto::Client;
use tonic::{Code, Status};

use super::request::{K_IN_LABEL, Request};
use crate::connection::{self, Detail, Target};
use crate::exit::bad_input;
use crate::follow;
use crate::render::progress::running_lines;

pub enum Place {
    /// A coordinator in this process.
    Here(Client),
    Cluster(Target),
}

/// Which of the two sweeps.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// To choose a code.
    Trial,
    /// To measure the chosen ones.
    Measurement,
}

pub struct Simulations<'a> {
    pub request: &'a Request,
    place: Place,
    /// Takes the share of a stage that is done, and a line about it.
    pub show: &'a mut dyn FnMut(f64, &str),
}

impl<'a> Simulations<'a> {
    pub fn new(request: &'a Request, place: Place, show: &'a mut dyn FnMut(f64, &str)) -> Self {
        Self { request, place, show }
    }

    /// Two designs that share a store get different sweeps, and a design that is run again finds its own.
    pub fn sweep_name(&self, purpose: Purpose) -> String {
        let identity = format!("{} {}", self.request.command(), polar::design::VERSION);
        let name = format!("design-{:08x}", crc32fast::hash(identity.as_bytes()));
        match purpose {
            Purpose::Trial => format!("{name}-trials"),
            Purpose::Measurement => self.request.name.clone().unwrap_or(name),
        }
    }

    /// Refuses a given name that another kind of sweep has, since the design would add to that.
    pub async fn check_name(&mut self) -> anyhow::Result<()> {
        let Some(name) = &self.request.name else { return Ok(()) };
        let sweep = match &mut self.place {
            Place::Here(client) => stored(client, name).await?,
            Place::Cluster(target) => {
                let read =
                    async |it: &mut connection::Connection| stored(&mut it.client, name).await;
                target.with(Mode::Inspect, read).await?
            }
        };
        match sweep.curves.iter().all(|curve| curve.label.contains(K_IN_LABEL)) {
            true => Ok(()),
            false => Err(bad_input(format!(
                "--name (name): {name:?} is taken by a sweep that is no design's"
            ))),
        }
    }

    /// Adds the curves that the sweep lacks, and waits for its end. Nothing is ever taken from it, so
    /// a design that starts again loses no work.
    pub async fn run(
        &mut self,
        purpose: Purpose,
        stage: &str,
        curves: &[Curve],
    ) -> anyhow::Result<Vec<CurveReport>> {
        let name = self.sweep_name(purpose);
        let labels = match &mut self.place {
            Place::Here(client) => extend(client, &name, curves).await?,
            Place::Cluster(target) => {
                let submit = async |it: &mut connection::Connection| {
                    extend(&mut it.client, &name, curves).await
                };
                target.with(Mode::Edit, submit).await?
            }
        };
        let show = |report: &Report| {
            let (share_done, detail) = progress(report, &labels);
            (self.show)(share_done, &format!("{stage}{detail}"));
        };
        let (name, detail) = (Some(name.as_str()), Detail::WithoutSets);
        let report = match &mut self.place {
            Place::Here(client) => follow::until_ended(client, name, detail, show).await?,
            Place::Cluster(target) => {
                follow::through_outages(target, name, detail, true, show).await?
            }
        };
        follow::require_done(&report)?;
        let find = |label: &String| {
            let mut all = report.sweeps.iter().flat_map(|sweep| &sweep.curves);
            let found = all.find(|curve| curve.label == *label).cloned();
            found.context("the design's sweep was changed meanwhile; run the command again")
        };
        labels.iter().map(find).collect()
    }
}

/// It has no curves if there is none of this name.
async fn stored(client: &mut Client, name: &str) -> anyhow::Result<Sweep> {
    let is_missing = |status: &Status| status.code() == Code::NotFound;
    match connection::sweep(client, name, Detail::Whole).await {
        Ok(stored) => Ok(Sweep::parse(&stored.sweep_file, &[])?),
        Err(error) if error.downcast_ref().is_some_and(is_missing) => {
            Ok(Sweep { name: name.into(), curves: Vec::new() })
        }
        Err(error) => Err(error),
    }
}

/// Submits the sweep with these curves added, and returns their labels in it.
async fn extend(client: &mut Client, name: &str, curves: &[Curve]) -> anyhow::Result<Vec<String>> {
    let mut sweep = stored(client, name).await?;
    let mut labels = Vec::new();
    for curve in curves {
        let relabelled = |label: String| Curve { label, ..curve.clone() };
        let known = sweep.curves.iter().position(|it| *it == relabelled(it.label.clone()));
        let index = known.unwrap_or(sweep.curves.len());
        if known.is_none() {
            let is_taken = sweep.curves.iter().any(|other| other.label == curve.label);
            let number = if is_taken { format!(" #{}", index + 1) } else { String::new() };
            sweep.curves.push(relabelled(format!("{}{number}", curve.label)));
        }
        labels.push(sweep.curves[index].label.clone());
    }
    connection::submit(client, &sweep, Default::default()).await?;
    Ok(labels)
}

/// The share of these curves that has ended, and what is under way or why nothing is.
fn progress(report: &Report, labels: &[String]) -> (f64, String) {
    let curves = report.sweeps.iter().flat_map(|sweep| &sweep.curves);
    let ended = curves.filter(|curve| {
        labels.contains(&curve.label) && curve.points.iter().all(|point| point.state.has_ended())
    });
    let waiting = report.sweeps.iter().find_map(|sweep| sweep.waiting.as_ref());
    let running = running_lines(report, usize::MAX).into_iter().next();
    let (share_of_one, detail) =
        waiting.map(|cause| (0.0, format!("waiting, since {cause}"))).or(running).unzip();
    let share_done = (ended.count() as f64 + share_of_one.unwrap_or(0.0)) / labels.len() as f64;
    (share_done.min(1.0), detail.map_or(String::new(), |detail| format!(": {detail}")))
}
