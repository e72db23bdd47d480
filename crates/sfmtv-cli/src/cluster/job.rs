//! One rank's part in a job: read a slab, solve, write it.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use sfmtv_io::{Content, NpyFile};
use tv_mpi::sfm_core::Control;
use tv_mpi::{Checkpoint, Crew, Settings, Slab, World};

use super::agree::agree;
use super::checkpoint::Folder;
use super::request::{Request, Task};
use super::result::ResultFile;
use crate::args::Command;
use crate::data::name_of;
use crate::memory;
use crate::reading::Read;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

pub fn run(command: &Command) -> Result<ExitCode> {
    let world = World::join()?;
    let crew = Crew::new(&world);
    let outcome = Request::of(command).and_then(|request| {
        agree(&crew, crate::prepare(request.run, crew.rank() == 0))?;
        let summary = solve(&crew, &request)?;
        crate::report(summary.filter(|_| crew.rank() == 0).as_slice(), request.run)
    });
    if crew.rank() == 0 { outcome } else { Ok(ExitCode::SUCCESS) }
}

/// `None` on a rank that has no slab.
fn solve(everyone: &Crew<'_>, request: &Request<'_>) -> Result<Option<Summary>> {
    let name = name_of(request.input);
    let file =
        agree(everyone, NpyFile::open(request.input).context("--mpi reads an uncompressed .npy file"))?;
    let shape = file.shape();
    let own_shape = format!("{shape:?}");
    let is_same = everyone.first_given(own_shape.as_bytes()) == own_shape.as_bytes();
    agree(everyone, is_same.then_some(()).with_context(|| format!("{name}: the ranks see different files")))?;

    let mut axis_weights = request.axis_weights.to_vec();
    if axis_weights.is_empty() {
        axis_weights = vec![1.0; shape.len()];
    }
    let given = axis_weights.len();
    ensure!(given == shape.len(), "{name}: --axis-weights has {given} values, but the shape is {shape:?}");
    let Some(slab) = Slab::new(everyone, shape, &axis_weights).with_context(|| name.clone())? else {
        return Ok(None);
    };
    let crew = slab.crew();
    let content = if matches!(request.task, Task::Denoise) { Content::Values } else { Content::Mask };
    let output =
        request.run.output.as_deref().map(|path| ResultFile::new(crew, path, shape, content)).transpose()?;

    let read = || -> Result<Vec<f64>> {
        memory::blame(&name);
        let u = file.read_slab(slab.slices())?;
        memory::check(&name, memory::for_max_flow(u.len()))?;
        Ok(u)
    };
    let u = agree(crew, tracing::info_span!("read").in_scope(read))?;
    let folder = Folder::open(&slab, request, (shape, &axis_weights), &u)?;
    let mut settings = Settings::default();
    settings.block_memory = request.cluster.block_memory.map(|mebibytes| u64::from(mebibytes) << 20);
    settings.resume = folder.as_ref().map(Folder::load).transpose()?.flatten();
    settings.checkpoint = folder.as_ref().map(|folder| folder as &dyn Checkpoint);

    let span = tracing::info_span!("solve").entered();
    let watch = Watch::start(request.run, 1);
    settings.control = control(request, &watch)?;
    let lambda = request.lambda;
    let (values, summary) = match request.task {
        Task::Denoise => {
            let solution = tv_mpi::denoise(&slab, u, lambda, settings).context(name)?;
            (solution.values, watch.lap(solution.report, Some(lambda)))
        }
        Task::Cut(side) => {
            let solution = tv_mpi::minimize(&slab, u, lambda, side, settings).context(name)?;
            let summary = watch.lap(solution.report, Some(lambda));
            let own = solution.mask.iter().filter(|&&inside| inside).count();
            let size = crew.gather(own as u64).iter().sum::<u64>() as usize;
            (solution.mask.into_iter().map(f64::from).collect(), summary.with([Detail::Size(size)]))
        }
    };
    drop(span);

    if let Some(output) = output {
        tracing::info_span!("write").in_scope(|| output.write(slab.slices().start, &values))?;
    }
    Ok(Some(summary.about(&Read::Slabs(shape.to_vec()))))
}

fn control<'a>(request: &Request<'_>, watch: &'a Watch<'_>) -> Result<Control<'a>> {
    let mut control = Control::default().with_observer(watch);
    if let Some(deadline) = request.run.time_limit.and_then(|limit| Instant::now().checked_add(limit)) {
        control = control.with_deadline(deadline);
    }
    Ok(request.run.tol.map_or(Ok(control), |tolerance| control.with_tolerance(tolerance))?)
}
