use anyhow::{Context, Result};
use sfmtv::{Denoise, Penalty, WarmStart};

use crate::args::DenoiseArgs;
use crate::data::{self, Data};
use crate::destinations::Destinations;
use crate::flows::FlowsFile;
use crate::memory;
use crate::plot::{Figure, Results, View};
use crate::segments::SegmentsFile;
use crate::structure::Structure;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

/// What a path over λ leaves.
#[derive(Default)]
struct Path {
    lambdas: Vec<f64>,
    /// Empty unless results are kept.
    fits: Vec<Vec<f64>>,
    summaries: Vec<Summary>,
}

pub fn denoise(args: &DenoiseArgs) -> Result<Vec<Summary>> {
    let flows = args.flows.as_deref().map(|path| ("--flows", path));
    let mut destinations = Destinations::open(&args.input, &args.run, flows)?;
    let mut options = args.text.options(args.structure.index_base);
    options.edges_as_listed = args.flows.is_some();
    let mut data = Data::new(&args.input, data::read(&args.input, &options)?, &args.columns)?;
    let options = data.beside(&options, &args.columns)?;
    let (solves, by) = (args.lambda.len().max(1), args.columns.by.as_deref());
    let mut segments =
        SegmentsFile::open(args.segments.as_deref(), &mut destinations, &data, [by, None], solves)?;
    destinations.spare(args.structure.files().chain([("--weights", args.weights.as_ref())]))?;
    destinations.check(&data.layout, solves)?;
    let structure = Structure::read(&args.structure, &data, &options)?;
    let (channel_axis, is_grid) = (structure.channel_axis, structure.is_grid());
    if let Some(source) = &args.weights {
        data.read_weights(source, channel_axis, &options)?;
    }
    let mut flows = FlowsFile::take(args.flows.as_deref(), &mut destinations, &structure, &data, solves)?;

    if is_grid {
        data.warn_of_scattered_groups();
    }
    let kept = if destinations.wanted() { solves } else { 1 };
    memory::check(&data.name, memory::for_data(&data, channel_axis, is_grid, kept * size_of::<f64>()))?;

    let Path { lambdas, fits, summaries } = {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, solves);
        let penalty = structure.into_penalty(&data)?;
        solve(args, &data, &penalty, &watch, destinations.wanted(), flows.as_mut(), segments.as_mut())
            .with_context(|| data.name.clone())?
    };

    flows.map_or(Ok(()), |file| file.write(&lambdas))?;
    segments.map_or(Ok(()), |file| file.write(&data, &lambdas))?;
    // Groups with a λ each have none to name in a caption.
    let captions = if args.lambda_per_group { &[][..] } else { &lambdas };
    destinations.write(
        |output| output.write_stack(&data.layout, &lambdas, &fits),
        || {
            Figure::of(
                &data,
                Results::Fits(&fits),
                View { lambdas: captions, channel_axis, is_chain: is_grid, x: None },
            )
        },
    )?;
    Ok(data.describe(summaries))
}

fn solve(
    args: &DenoiseArgs,
    data: &Data,
    penalty: &Penalty,
    watch: &Watch,
    keep: bool,
    flows: Option<&mut FlowsFile>,
    mut segments_file: Option<&mut SegmentsFile>,
) -> Result<Path> {
    let loss = sfmtv::loss::named(&args.loss)?;
    let mut problem = Denoise::new(&data.values, penalty).loss(&*loss).settings(watch.settings());
    if let Some(weights) = &data.weights {
        problem = problem.weights(weights);
    }
    if let Some(mu) = args.l1 {
        problem = problem.l1(mu);
    }
    if let Some((low, high)) = args.bounds {
        problem = problem.bounds(low, high);
    }

    let mut path = Path { lambdas: args.lambda.clone(), ..Path::default() };
    let mut details = Vec::new();
    if let Some(most) = args.max_segments {
        path.lambdas.push(problem.lambda_for_segments(most as usize)?);
        problem = problem.settings(watch.settings());
    } else if args.lambda_per_group {
        path.lambdas.push(f64::NAN);
    } else if path.lambdas.is_empty() {
        path.lambdas.push(problem.noise_lambda()?);
        details.push(Detail::LambdaFromNoise);
    }
    if args.constant_lambda {
        details.push(Detail::ConstantLambda(problem.constant_lambda()?));
    }

    let mut record = |lambda: f64, solution: sfmtv::Solution| -> Result<()> {
        let summary = watch
            .lap(solution.report, Some(lambda).filter(|lambda| !lambda.is_nan()))
            .with(details.iter().copied());
        let segments = watch.aside(|| penalty.segments(&solution.values))?;
        path.summaries.push(summary.with([Detail::Segments(segments)]));
        if let Some(file) = &mut segments_file {
            watch.aside(|| {
                penalty.labels(&solution.values).map(|labels| file.add(data, &solution.values, labels, None))
            })?;
        }
        path.fits.extend(keep.then_some(solution.values));
        Ok(())
    };
    if let (true, Some(groups), Some(by)) = (args.lambda_per_group, &data.groups, &args.columns.by) {
        let (fit, lambdas) = problem.solve_by_group(groups)?;
        record(f64::NAN, fit)?;
        let mut names = Vec::new();
        for (&group, name) in groups.iter().zip(data.cells(by)?.1) {
            names.extend((group == names.len()).then_some(name));
        }
        let summary =
            path.summaries.pop().map(|summary| summary.by_group(names.into_iter().zip(lambdas).collect()));
        path.summaries.extend(summary);
    } else if let Some(file) = flows {
        let mut start = WarmStart::default();
        for &lambda in &path.lambdas {
            let (fit, flows) = problem.settings(watch.settings()).solve_with_flows(lambda, &mut start)?;
            watch.aside(|| file.add(flows))?;
            record(lambda, fit)?;
        }
    } else if let [lambda] = path.lambdas[..] {
        // A single solve has freed its warm start by the time that segments are counted.
        record(lambda, problem.solve(lambda)?)?;
    } else {
        for (&lambda, solution) in path.lambdas.iter().zip(problem.path(&path.lambdas)?) {
            record(lambda, solution?)?;
        }
    }
    Ok(path)
}
