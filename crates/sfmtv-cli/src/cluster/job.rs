//! One rank's part in a job: read a slab, solve, write it.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result};
use sfmtv_io::Content;
use tv_mpi::sfm_core::Control;
use tv_mpi::{Checkpoint, Crew, Settings, World};

use super::agree::agree;
use super::checkpoint::Folder;
use super::input::Input;
use super::request::{Request, Task};
use super::result::ResultFile;
use crate::args::Command;
use crate::data::name_of;
use crate::reading::Read;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

pub fn run(command: &Command) -> Result<ExitCode> {
    let world = World::join()?;
    let crew = Crew::new(&world);
    let outcome = Request::of(command).and_then(|request| {
        agree(&crew, crate::prepare(request.run, crew.rank() == 0))?;
        let summaries = solve(&crew, &request)?;
        crate::report(if crew.rank() == 0 { &summaries } else { &[] }, request.run)
    });
    if crew.rank() == 0 { outcome } else { Ok(ExitCode::SUCCESS) }
}

/// A summary for each λ, or none on a rank that has no slab.
fn solve(everyone: &Crew<'_>, request: &Request<'_>) -> Result<Vec<Summary>> {
    let mut input = Input::open(everyone, request)?;
    let Some(slab) = tracing::info_span!("read structure").in_scope(|| input.slab(everyone))? else {
        return Ok(Vec::new());
    };
    let (crew, shape, lambdas) = (slab.crew(), input.shape().to_vec(), request.lambdas);
    let content = if matches!(request.task, Task::Denoise(_)) { Content::Values } else { Content::Mask };
    let output = request.run.output.as_deref();
    let mut output =
        output.map(|path| ResultFile::new(crew, path, &shape, lambdas.len(), content)).transpose()?;
    let mut problem = tracing::info_span!("read").in_scope(|| input.problem(&slab))?;

    let watch = Watch::start(request.run, lambdas.len());
    let (control, mut summaries) = (control(request, &watch)?, Vec::new());
    for (index, &lambda) in lambdas.iter().enumerate() {
        let folder = watch.aside(|| Folder::open(&slab, request, &input.fingerprint, index))?;
        let mut settings = Settings::default();
        (settings.control, settings.cold) = (control, request.run.cold);
        settings.block_memory = request.cluster.block_memory.map(|mebibytes| u64::from(mebibytes) << 20);
        settings.resume = watch.aside(|| folder.as_ref().map(Folder::load).transpose())?.flatten();
        settings.checkpoint = folder.as_ref().map(|folder| folder as &dyn Checkpoint);

        let span = tracing::info_span!("solve", lambda).entered();
        let (values, summary) = match request.task {
            Task::Denoise(_) => {
                let solution = problem.denoise(lambda, settings).with_context(|| name_of(request.input))?;
                (solution.values, watch.lap(solution.report, Some(lambda)))
            }
            Task::Cut(side) => {
                let solution =
                    problem.minimize(lambda, side, settings).with_context(|| name_of(request.input))?;
                let summary = watch.lap(solution.report, Some(lambda));
                let own = solution.mask.iter().filter(|&&inside| inside).count();
                let size = crew.gather(own as u64).iter().sum::<u64>() as usize;
                (solution.mask.into_iter().map(f64::from).collect(), summary.with([Detail::Size(size)]))
            }
        };
        drop(span);
        summaries.push(summary.about(&Read::Slabs(shape.clone())));
        if let Some(output) = &mut output {
            let _span = tracing::info_span!("write").entered();
            watch.aside(|| output.write(index, slab.slices().start, &values))?;
        }
    }
    output.map_or(Ok(()), ResultFile::finish)?;
    Ok(summaries)
}

fn control<'a>(request: &Request<'_>, watch: &'a Watch<'_>) -> Result<Control<'a>> {
    let mut control = Control::default().with_observer(watch);
    if let Some(deadline) = request.run.time_limit.and_then(|limit| Instant::now().checked_add(limit)) {
        control = control.with_deadline(deadline);
    }
    Ok(request.run.tol.map_or(Ok(control), |tolerance| control.with_tolerance(tolerance))?)
}
