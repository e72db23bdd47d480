//! Writes report.md, results.json and the figures.

mod axis;
mod machine;
mod markdown;
mod panel;
mod section;
mod svg;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::data::Inputs;
use crate::experiments::Experiment;
use crate::options::{Options, Plan};
pub use axis::Scale;
use machine::Machine;
pub use markdown::{number, span};
pub use panel::{Line, Panel, Stroke};
pub use section::{Cause, Claim, Section, Table};

/// Everything that is known so far. It is results.json as it stands.
#[derive(Serialize)]
pub struct Report {
    /// Of this format.
    version: u32,
    mode: &'static str,
    /// For one solve, in seconds.
    budget: f64,
    note: Option<String>,
    /// For the experiments that are done.
    seconds: f64,
    commit: String,
    machine: Machine,
    image: Source,
    volume: Source,
    /// The experiments that were asked for and are not done.
    pending: Vec<Experiment>,
    experiments: Vec<Section>,
    #[serde(skip)]
    folder: PathBuf,
}

#[derive(Serialize)]
struct Source {
    source: String,
    size: String,
}

impl Report {
    pub fn new(options: &Options, plan: &Plan, inputs: &Inputs) -> Self {
        Self {
            version: 1,
            mode: plan.name,
            budget: plan.budget.as_secs_f64(),
            note: options.note.clone(),
            seconds: 0.0,
            commit: machine::commit(),
            machine: Machine::this(),
            image: Source { source: inputs.picture_source.clone(), size: inputs.picture.size() },
            volume: Source { source: inputs.volume_source.clone(), size: inputs.volume.size() },
            pending: options.experiments(),
            experiments: Vec::new(),
            folder: options.out(),
        }
    }

    pub fn add(&mut self, section: Section, elapsed: Duration) {
        self.seconds = elapsed.as_secs_f64();
        self.pending.retain(|&experiment| experiment != section.name);
        self.experiments.push(section);
        self.experiments.sort_by_key(|section| section.name);
    }

    pub fn faults(&self) -> Vec<String> {
        self.experiments.iter().flat_map(|section| section.faults.clone()).collect()
    }

    pub fn page(&self) -> PathBuf {
        self.folder.join("report.md")
    }

    pub fn write(&self) -> Result<()> {
        let cannot_write = |path: &PathBuf| format!("cannot write {}", path.display());
        let save = |path: PathBuf, text: String| fs::write(&path, text).with_context(|| cannot_write(&path));
        fs::create_dir_all(&self.folder).with_context(|| cannot_write(&self.folder))?;
        save(self.folder.join("results.json"), serde_json::to_string(self)? + "\n")?;
        save(self.page(), markdown::page(self))?;
        let mut panels = self.experiments.iter().flat_map(|section| &section.panels);
        panels.try_for_each(|panel| save(self.folder.join(&panel.file), svg::draw(panel)?))
    }
}
