use anyhow::{Context, Result, ensure};
use sfmtv::Isotonic;
use sfmtv_io::EdgeKind;

use crate::args::IsotonicArgs;
use crate::data::{self, Data, without_axis};
use crate::destinations::Destinations;
use crate::memory;
use crate::plot::{Figure, Results, View};
use crate::predict::Prediction;
use crate::segments::SegmentsFile;
use crate::structure;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

pub fn isotonic(args: &IsotonicArgs) -> Result<Vec<Summary>> {
    let mut destinations = Destinations::open(&args.input, &args.run, None)?;
    let options = args.text.options(args.index_base);
    let mut data = Data::new(&args.input, data::read(&args.input, &options)?, &args.columns)?;
    let options = data.beside(&options, &args.columns)?;
    let (by, x_name) = (args.columns.by.as_deref(), args.x.as_deref());
    let mut segments =
        SegmentsFile::open(args.segments.as_deref(), &mut destinations, &data, [by, x_name], 1)?;
    let inputs = [("--graph", &args.graph), ("--weights", &args.weights), ("--predict", &args.predict)];
    destinations.spare(inputs.map(|(flag, path)| (flag, path.as_ref())))?;
    let prediction = args
        .predict
        .as_deref()
        .zip(x_name)
        .map(|(path, x)| Prediction::read(path, &data, x, by, &options))
        .transpose()?;
    let layout = prediction.as_ref().map_or_else(|| data.layout.clone(), |new| new.table.layout());
    destinations.check(&layout, 1)?;
    let channel_axis = structure::channel_axis(args.channel_axis, &data)?;
    ensure!(
        args.graph.is_some() || data.long_axes(channel_axis).len() <= 1,
        "{}: the shape {:?} has more than one dimension, so it needs --graph or --channel-axis",
        data.name,
        data.shape()
    );
    if let Some(source) = &args.weights {
        data.read_weights(source, channel_axis, &options)?;
    }
    let x = args.x.as_deref().map(|column| data.keys(column)).transpose()?;
    let nodes = without_axis(data.shape(), channel_axis).iter().product();
    let order: Option<Vec<(usize, usize)>> = (args.graph.as_ref())
        .map(|path| sfmtv_io::read_graph(path, nodes, EdgeKind::Directed, &options))
        .transpose()?
        .map(|arcs| {
            arcs.into_iter()
                .filter(|&(_, _, weight)| weight > 0.0)
                .map(|(lower, upper, _)| (lower, upper))
                .collect()
        });

    if order.is_none() && x.is_none() {
        data.warn_of_scattered_groups();
    }
    memory::check(&data.name, memory::for_data(&data, channel_axis, order.is_none(), size_of::<f64>()))?;

    let (fits, summary) = {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, 1);
        let loss = sfmtv::loss::named(&args.loss)?;
        let mut problem =
            Isotonic::new(&data.values).loss(&*loss).decreasing(args.decreasing).settings(watch.settings());
        if let Some(axis) = channel_axis {
            problem = problem.channel_axis(data.shape(), axis);
        }
        if let Some(weights) = &data.weights {
            problem = problem.weights(weights);
        }
        if let Some(groups) = &data.groups {
            problem = problem.by(groups);
        }
        if let Some(x) = &x {
            problem = problem.x(x);
        }
        if let Some(order) = &order {
            problem = problem.graph(order);
        }
        if let Some((low, high)) = args.bounds {
            problem = problem.bounds(low, high);
        }
        let solution = problem.solve().with_context(|| data.name.clone())?;
        let mut summary = watch.lap(solution.report, None);
        if let Some(file) = &mut segments {
            let labels = problem.labels(&solution.values)?;
            summary =
                summary.with([Detail::Segments(labels.iter().flatten().max().map_or(0, |last| last + 1))]);
            file.add(&data, &solution.values, labels, x.as_deref());
        }
        ([solution.values], summary)
    };

    segments.map_or(Ok(()), |file| file.write(&data, &[0.0]))?;
    let predicted = prediction.map(|new| new.values(&fits[0])).transpose()?;
    destinations.write(
        |output| output.write_values(&layout, predicted.as_ref().unwrap_or(&fits[0])),
        || {
            let x = args.x.as_deref().zip(x.as_deref());
            Figure::of(
                &data,
                Results::Fits(&fits),
                View { x, channel_axis, is_chain: order.is_none(), lambdas: &[] },
            )
        },
    )?;
    Ok(data.describe(vec![summary]))
}
