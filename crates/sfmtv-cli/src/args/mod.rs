//! The command line. Doc comments here are the text of `--help`.

mod cluster;
mod examples;
mod groups;
mod parse;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use sfmtv::Side;

pub use cluster::ClusterFlags;
pub use groups::{ColumnFlags, RunFlags, StructureFlags, TextFlags};
pub use parse::ChannelAxis;

/// Exact total-variation denoising and submodular minimization, with a certificate for every answer.
#[derive(Parser)]
#[command(name = "sfmtv", version, args_override_self = true, max_term_width = 110, after_help = examples::OVERVIEW)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Denoise a picture, volume, series or graph signal by total variation
    ///
    /// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² + λ·f(w) + μ Σ mᵢ|wᵢ| over lo ≤ w ≤ hi. By default f(w) is the sum of
    /// |wᵢ − wⱼ| over the edges of the input's grid. Values and λ are in the file's own units.
    #[command(after_help = examples::DENOISE)]
    Denoise(DenoiseArgs),
    /// Find a minimum cut of an array, a table or a DIMACS network
    ///
    /// For an array or table u, minimizes λ·F(A) − u(A) over sets A, where F is by default the cut of the
    /// input's grid. For a DIMACS max-flow file, finds the source side of a minimum s–t cut.
    #[command(after_help = examples::CUT)]
    Cut(CutArgs),
    /// Fit a monotone sequence, or values that respect a partial order
    ///
    /// Minimizes ½ Σ mᵢ(wᵢ − uᵢ)² over non-decreasing w.
    #[command(after_help = examples::ISOTONIC)]
    Isotonic(IsotonicArgs),
    /// Cut an object out of a picture or a volume, given a box around it or strokes on it
    ///
    /// Fits colour mixtures to object and background, and minimizes their cost plus contrast-weighted
    /// edges and a term that keeps superpixels whole.
    #[command(after_help = examples::SEGMENT)]
    Segment(SegmentArgs),
    /// Print a completion script for a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct DenoiseArgs {
    /// A picture, a NumPy array, a NIfTI volume, a table or a workbook; - is standard input
    pub input: PathBuf,
    /// The weight λ of the variation; a list is a warm-started path [default: from the noise level]
    #[arg(long, value_name = "L[,L…]", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub lambda: Vec<f64>,
    /// Weights m ≥ 0, as a file or a table's column; where m = 0 the value is filled in [default: 1]
    #[arg(long, value_name = "FILE|NAME")]
    pub weights: Option<PathBuf>,
    /// What a miss costs: squared, absolute, quantile:TAU, huber:DELTA or poisson
    #[arg(long, value_name = "LOSS", default_value = "squared", value_parser = parse::loss)]
    pub loss: String,
    /// The weight μ of the ℓ1 term, which pulls values to zero
    #[arg(long, value_name = "MU", allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub l1: Option<f64>,
    /// Keep the result between these values; leave one out for no bound on that side
    #[arg(long, value_name = "LO,HI", allow_hyphen_values = true, value_parser = parse::bounds)]
    pub bounds: Option<(f64, f64)>,
    /// Use the least λ that gives at most this many segments
    #[arg(long, value_name = "K", conflicts_with = "lambda", value_parser = clap::value_parser!(u32).range(1..))]
    pub max_segments: Option<u32>,
    /// Choose a λ for each group of --by from that group's own noise
    #[arg(long, requires = "by", conflicts_with_all = ["lambda", "max_segments", "flows"])]
    pub lambda_per_group: bool,
    /// Write the pieces of equal value: a row for each as a table, or each element's piece as an array or picture
    #[arg(long, value_name = "FILE")]
    pub segments: Option<PathBuf>,
    /// Also report the λ from which the result is constant
    #[arg(long)]
    pub constant_lambda: bool,
    /// Write the flow on each edge, which proves the result
    #[arg(long, value_name = "FILE")]
    pub flows: Option<PathBuf>,
    #[command(flatten)]
    pub structure: StructureFlags,
    #[command(flatten)]
    pub columns: ColumnFlags,
    #[command(flatten)]
    pub run: RunFlags,
    #[command(flatten)]
    pub cluster: ClusterFlags,
    #[command(flatten)]
    pub text: TextFlags,
}

#[derive(Args)]
pub struct CutArgs {
    /// An array, picture or table of gains u, or a DIMACS max-flow file; - is standard input
    pub input: PathBuf,
    /// The weight λ of the cut; a list is a warm-started path [default: 1]
    #[arg(long, value_name = "L[,L…]", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub lambda: Vec<f64>,
    /// Which minimizer [default: smallest, or any for a named iterative method]
    #[arg(long, value_parser = parse::side())]
    pub side: Option<Side>,
    /// Write the flow on each edge or arc, which proves the result
    #[arg(long, value_name = "FILE")]
    pub flows: Option<PathBuf>,
    #[command(flatten)]
    pub structure: StructureFlags,
    #[command(flatten)]
    pub columns: ColumnFlags,
    #[command(flatten)]
    pub run: RunFlags,
    #[command(flatten)]
    pub cluster: ClusterFlags,
    #[command(flatten)]
    pub text: TextFlags,
}

#[derive(Args)]
pub struct IsotonicArgs {
    /// A table, an array of one dimension besides its channels, or any array with --graph; - is standard input
    pub input: PathBuf,
    /// What a miss costs: squared, absolute, quantile:TAU, huber:DELTA or poisson
    #[arg(long, value_name = "LOSS", default_value = "squared", value_parser = parse::loss)]
    pub loss: String,
    /// Fit a non-increasing sequence instead
    #[arg(long)]
    pub decreasing: bool,
    /// Order a table's rows by this column of numbers, dates or times; equal x get equal fits
    #[arg(long, value_name = "NAME", conflicts_with = "graph")]
    pub x: Option<String>,
    /// Apply the fit to the x of this table, and write that with -o
    #[arg(long, value_name = "FILE", requires_all = ["x", "output"])]
    pub predict: Option<PathBuf>,
    /// Write the pieces of equal value: a row for each as a table, or each element's piece as an array
    #[arg(long, value_name = "FILE")]
    pub segments: Option<PathBuf>,
    /// A partial order: each edge `i j` asks for wᵢ ≤ wⱼ, so a cycle means equality
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// The number of the first node in --graph [default: 0 for lists]
    #[arg(long, value_name = "0|1", requires = "graph", value_parser = parse::index_base)]
    pub index_base: Option<usize>,
    /// The axis whose channels are fitted separately; -1 is the last
    #[arg(long, value_name = "K|none", allow_hyphen_values = true, value_parser = parse::channel_axis)]
    pub channel_axis: Option<ChannelAxis>,
    /// Weights m ≥ 0, as a file or a table's column [default: 1]
    #[arg(long, value_name = "FILE|NAME")]
    pub weights: Option<PathBuf>,
    /// Keep the result between these values; leave one out for no bound on that side
    #[arg(long, value_name = "LO,HI", allow_hyphen_values = true, value_parser = parse::bounds)]
    pub bounds: Option<(f64, f64)>,
    #[command(flatten)]
    pub columns: ColumnFlags,
    #[command(flatten)]
    pub run: RunFlags,
    #[command(flatten)]
    pub text: TextFlags,
}

#[derive(Args)]
#[command(group(clap::ArgGroup::new("hint").args(["within", "scribbles"]).required(true).multiple(true)))]
pub struct SegmentArgs {
    /// A grey or colour picture, or a volume; - is standard input
    pub picture: PathBuf,
    /// The object lies inside this box: left, top, width and height in pixels
    #[arg(long = "box", value_name = "X,Y,W,H", allow_hyphen_values = true, value_parser = parse::rectangle)]
    pub within: Option<[usize; 4]>,
    /// A picture of the same size whose white strokes mark object and black strokes background, or an array of 1, -1 and 0
    #[arg(long, value_name = "FILE")]
    pub scribbles: Option<PathBuf>,
    /// 4 or 8, and in a volume 6, 18 or 26; with more the outline does not prefer the axes [default: 2 per axis]
    #[arg(long, value_name = "N")]
    pub neighbours: Option<usize>,
    /// About how many superpixels cover the box; 0 leaves their term out
    #[arg(long, value_name = "N")]
    pub superpixels: Option<usize>,
    /// The weight λ of the edges: more gives a smoother outline
    #[arg(long, value_name = "L", default_value_t = sfmtv::Segment::DEFAULT_LAMBDA, allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub lambda: f64,
    /// The weight of the term that keeps superpixels whole
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub region_weight: Option<f64>,
    /// The most rounds of fitting the colour mixtures and cutting
    #[arg(long, value_name = "K")]
    pub rounds: Option<usize>,
    /// Write the object on a transparent background; -o writes the mask
    #[arg(long, value_name = "FILE")]
    pub cutout: Option<PathBuf>,
    #[command(flatten)]
    pub run: RunFlags,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let cli = Cli::command();
        cli.clone().debug_assert();
        for command in cli.get_subcommands().chain([&cli]) {
            let help = command.get_after_help().expect("examples").to_string();
            let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  sfmtv ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words = example.split_whitespace().take_while(|&word| word != ">");
                assert!(Cli::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
