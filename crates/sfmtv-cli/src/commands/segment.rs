use anyhow::{Context, Result, bail, ensure};
use sfmtv::Segment;
use sfmtv_io::{Input, Layout, ReadOptions};

use crate::args::SegmentArgs;
use crate::data::{self, Data, name_of};
use crate::destinations::Destinations;
use crate::memory;
use crate::plot::{Figure, Results, View};
use crate::scribbles;
use crate::summary::{Detail, Summary};
use crate::watch::Watch;

pub fn segment(args: &SegmentArgs) -> Result<Vec<Summary>> {
    let name = name_of(&args.picture);
    let cutout = args.cutout.as_deref().map(|path| ("--cutout", path));
    let mut destinations = Destinations::open(&args.picture, &args.run, cutout)?;
    let Input::Array(picture) = data::read(&args.picture, &ReadOptions::default())? else {
        bail!("{name}: this is not a picture");
    };
    let read = data::account(&args.picture, &picture);
    destinations.spare([("--scribbles", args.scribbles.as_ref())])?;
    let layout = &picture.layout;
    let (shape, mask_layout) = match (layout.shape(), layout.channel_axis()) {
        (&[height, width], None) | (&[height, width, _], Some(2)) => {
            (vec![height, width], layout.without_channels())
        }
        // A plain array does not say that its last axis holds colours.
        (&[height, width, 1 | 3], None) if layout.spacing().is_none() && layout.white().is_none() => {
            (vec![height, width], Layout::new(&[height, width]))
        }
        (&[height, width, 1], None) => (vec![height, width], layout.clone()),
        (&[a, b, c], None) | (&[a, b, c, 1..=3], Some(3)) => (vec![a, b, c], layout.without_channels()),
        (shape, _) => {
            bail!("{name}: the shape {shape:?} is not that of one grey or colour picture or volume")
        }
    };
    destinations.check(&mask_layout, 1)?;
    let cutout_file = destinations.second.take();
    if let Some(output) = &cutout_file {
        ensure!(shape.len() == 2, "{name}: --cutout is for pictures; -o writes a volume's mask");
        output.check_cutout(&picture.layout)?;
    }
    let strokes =
        args.scribbles.as_deref().map(|path| scribbles::read(path, &picture, &shape)).transpose()?;
    memory::check(&name, memory::for_max_flow(shape.iter().product()))?;

    let (mask, summary) = {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, 1);
        let spacing = layout.spacing().and_then(|all| all.first_chunk().copied()).unwrap_or([1.0; 3]);
        let problem = match shape[..] {
            [a, b, c] => Segment::volume(&picture.values, [a, b, c], spacing),
            _ => Segment::new(&picture.values, shape[0], shape[1]),
        };
        let mut problem = problem.lambda(args.lambda).settings(watch.settings());
        if let Some([x, y, box_width, box_height]) = args.within {
            problem = problem.in_box(x, y, box_width, box_height);
        }
        if let Some(strokes) = &strokes {
            problem = problem.scribbles(strokes);
        }
        if let Some(count) = args.neighbours {
            problem = problem.neighbours(count);
        }
        if let Some(count) = args.superpixels {
            problem = problem.superpixels(count);
        }
        if let Some(weight) = args.region_weight {
            problem = problem.region_weight(weight);
        }
        if let Some(rounds) = args.rounds {
            problem = problem.rounds(rounds);
        }
        let solution = problem.solve().context(name)?;
        let summary = watch.lap(solution.report, Some(args.lambda)).with([Detail::size_of(&solution.mask)]);
        (solution.mask, summary)
    };

    if let Some(output) = cutout_file {
        output.write_cutout(&picture, &mask)?;
    }
    destinations.write(
        |output| output.write_mask(&mask_layout, &mask),
        || match shape.len() {
            2 => Figure::outline(&picture, &mask, args.within),
            _ => {
                let (channel_axis, channels) = (layout.channel_axis(), picture.values.len() / mask.len());
                let sets = [mask.iter().flat_map(|&inside| std::iter::repeat_n(inside, channels)).collect()];
                let data = Data::of_array(&args.picture, picture.clone(), read.clone(), None);
                Figure::of(&data, Results::Sets(&sets), View { channel_axis, ..View::default() })
            }
        },
    )?;
    Ok(vec![summary.about(&read)])
}
