use anyhow::{Context, Result, bail};
use sfmtv::{Cut, Network, WarmStart};
use sfmtv_io::{Input, Layout, ReadOptions};

use crate::args::CutArgs;
use crate::data::{self, Data, name_of};
use crate::destinations::Destinations;
use crate::flows::FlowsFile;
use crate::memory;
use crate::plot::{Figure, Results, View};
use crate::reading::Read;
use crate::structure::Structure;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

pub fn cut(args: &CutArgs) -> Result<Vec<Summary>> {
    let flows = args.flows.as_deref().map(|path| ("--flows", path));
    let destinations = Destinations::open(&args.input, &args.run, flows)?;
    let mut options = args.text.options(args.structure.index_base);
    options.edges_as_listed = args.flows.is_some();
    match data::read(&args.input, &options)? {
        Input::Network(network) => cut_network(args, &network, destinations),
        input => cut_values(
            args,
            &Data::with_infinities(&args.input, input, &args.columns)?,
            &options,
            destinations,
        ),
    }
}

fn cut_values(
    args: &CutArgs,
    data: &Data,
    options: &ReadOptions,
    mut destinations: Destinations,
) -> Result<Vec<Summary>> {
    let lambdas = if args.lambda.is_empty() { &[1.0][..] } else { &args.lambda };
    destinations.check(&data.layout, lambdas.len())?;
    destinations.spare(args.structure.files())?;
    let structure = Structure::read(&args.structure, data, &data.beside(options, &args.columns)?)?;
    if structure.is_grid() {
        data.warn_of_scattered_groups();
    }
    let channel_axis = structure.channel_axis;
    let mut flows =
        FlowsFile::take(args.flows.as_deref(), &mut destinations, &structure, data, lambdas.len())?;
    let kept = if destinations.wanted() { lambdas.len() } else { 1 };
    memory::check(&data.name, memory::for_data(data, channel_axis, structure.is_grid(), kept))?;

    let (mut masks, mut summaries) = (Vec::new(), Vec::new());
    {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, lambdas.len());
        let penalty = structure.into_penalty(data)?;
        let mut start = WarmStart::default();
        for &lambda in lambdas {
            let mut problem = Cut::new(&data.values, &penalty).settings(watch.settings());
            if let Some(side) = args.side {
                problem = problem.side(side);
            }
            let solution = if let Some(file) = &mut flows {
                let solved = problem.solve_with_flows(lambda, &mut start);
                solved.and_then(|(least, flows)| watch.aside(|| file.add(flows)).map(|()| least))
            } else if args.run.cold || lambdas.len() == 1 {
                problem.solve(lambda)
            } else {
                problem.solve_from(lambda, &mut start)
            };
            let solution = solution.with_context(|| data.name.clone())?;
            summaries.push(watch.lap(solution.report, Some(lambda)).with([Detail::size_of(&solution.mask)]));
            masks.extend(destinations.wanted().then_some(solution.mask));
        }
    }

    flows.map_or(Ok(()), |file| file.write(lambdas))?;
    destinations.write(
        |output| output.write_mask_stack(&data.layout.clone().with_missing(&data.values), lambdas, &masks),
        || Figure::of(data, Results::Sets(&masks), View { lambdas, channel_axis, ..View::default() }),
    )?;
    Ok(data.describe(summaries))
}

fn cut_network(
    args: &CutArgs,
    network: &sfmtv_io::Network,
    mut destinations: Destinations,
) -> Result<Vec<Summary>> {
    let name = name_of(&args.input);
    let lambda = (!args.lambda.is_empty()).then_some("--lambda");
    if let Some(flag) = lambda.or(args.structure.given()).or(args.columns.given()) {
        bail!("{name}: {flag} has no meaning for a DIMACS network, whose arcs are the whole problem");
    }
    let (nodes, arcs) = (Layout::new(&[network.nodes]), Layout::new(&[network.arcs.len()]));
    destinations.check(&nodes, 1)?;
    let flows_file = destinations.second.take();
    if let Some(output) = &flows_file {
        output.check(&arcs, 1)?;
    }

    memory::check(&name, memory::for_network(network.nodes, network.arcs.len()))?;

    let (cut, flows, summary) = {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, 1);
        let mut problem = Network::between(network.nodes, &network.sources, &network.sinks, &network.arcs)
            .settings(watch.settings());
        if let Some(side) = args.side {
            problem = problem.side(side);
        }
        let solved = match flows_file {
            Some(_) => problem.max_flow().map(|flow| (flow.cut, flow.flows)),
            None => problem.min_cut().map(|cut| (cut, Vec::new())),
        };
        let (cut, flows) = solved.with_context(|| name.clone())?;
        let summary = watch.lap(cut.report, None).with([Detail::size_of(&cut.mask)]);
        (cut, flows, summary)
    };

    if let Some(output) = flows_file {
        output.write_values(&arcs, &flows)?;
    }
    destinations.write(
        |output| output.write_mask(&nodes, &cut.mask),
        || Figure::network(&name, &network.arcs, &cut.mask),
    )?;
    Ok(vec![summary.about(&Read::Network { nodes: network.nodes, arcs: network.arcs.len() })])
}
