use anyhow::{Context, Result, bail};
use sfmtv::Segment;
use sfmtv_io::{Input, Layout, ReadOptions};

use crate::args::SegmentArgs;
use crate::data::{self, name_of};
use crate::destinations::Destinations;
use crate::memory;
use crate::plot::Figure;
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
    let (height, width, mask_layout) = match (picture.layout.shape(), picture.layout.channel_axis()) {
        (&[height, width], None) | (&[height, width, _], Some(2)) => {
            (height, width, picture.layout.without_channels())
        }
        // A plain array does not say that its last axis holds colours.
        (&[height, width, 1 | 3], None) => (height, width, Layout::new(&[height, width])),
        (shape, _) => bail!("{name}: the shape {shape:?} is not that of one grey or colour picture"),
    };
    destinations.check(&mask_layout, 1)?;
    let cutout_file = destinations.second.take();
    if let Some(output) = &cutout_file {
        output.check_cutout(&picture.layout)?;
    }
    let strokes = args.scribbles.as_deref().map(|path| scribbles::read(path, &picture)).transpose()?;
    memory::check(&name, memory::for_max_flow(height * width))?;

    let (mask, summary) = {
        let _span = tracing::info_span!("solve").entered();
        let watch = Watch::start(&args.run, 1);
        let mut problem =
            Segment::new(&picture.values, height, width).lambda(args.lambda).settings(watch.settings());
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
        || Figure::outline(&picture, &mask, args.within),
    )?;
    Ok(vec![summary.about(&read)])
}
