//! Flags that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::{ArgAction, Args, builder::BoolishValueParser, value_parser};
use sfmtv::{Inner, Method};
use sfmtv_io::ReadOptions;

use super::{ChannelAxis, parse};
use crate::destinations::is_stdout;

/// The function F.
#[derive(Args)]
#[command(next_help_heading = "Edges and regions")]
pub struct StructureFlags {
    /// 4 or 8 on a picture; 6, 18 or 26 on a volume. More make round things less square [default: 2 per axis]
    #[arg(long, value_name = "N", conflicts_with_all = ["graph", "hypergraph"])]
    pub neighbours: Option<usize>,
    /// A weight per array axis; 0 switches an axis off [default: 1]
    #[arg(long, value_name = "A,B[,…]", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse::non_negative, conflicts_with_all = ["graph", "hypergraph"])]
    pub axis_weights: Vec<f64>,
    /// A weight per edge: one array per axis, one shorter along that axis, and perhaps one per diagonal
    #[arg(long, value_name = "F0,F1[,…]", value_delimiter = ',', conflicts_with_all = ["graph", "hypergraph"])]
    pub edge_weights: Vec<PathBuf>,
    /// Divide each axis's weight by the voxel size along it, of a NIfTI volume or a calibrated TIFF stack
    #[arg(long, conflicts_with_all = ["graph", "hypergraph"])]
    pub voxel_spacing: bool,
    /// These edges instead of the grid: a list `i j [weight]` (a table or an array), Matrix Market or SciPy's .npz
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// Read each `i j` of --graph as an arc, which costs only where i is in the set and j is not, or wᵢ > wⱼ
    #[arg(long, requires = "graph")]
    pub directed: bool,
    /// The number of the first node in --graph [default: 0 for lists]
    #[arg(long, value_name = "0|1", requires = "graph", value_parser = parse::index_base)]
    pub index_base: Option<usize>,
    /// hMETIS hyperedges instead of the grid; each adds weight·(max w − min w)
    #[arg(long, value_name = "FILE")]
    pub hypergraph: Option<PathBuf>,
    /// Integer labels; adds R·|A∩region|·|region∖A| to F for each region
    #[arg(long, value_name = "FILE")]
    pub regions: Option<PathBuf>,
    /// The weight R of --regions [default: 1]
    #[arg(long, value_name = "R", requires = "regions", allow_hyphen_values = true, value_parser = parse::non_negative)]
    pub region_weight: Option<f64>,
    /// The axis whose channels are solved separately; -1 is the last [default: colours, or NIfTI's fourth]
    #[arg(long, value_name = "K|none", allow_hyphen_values = true, value_parser = parse::channel_axis)]
    pub channel_axis: Option<ChannelAxis>,
}

impl StructureFlags {
    /// The files that these flags name.
    pub fn files(&self) -> impl Iterator<Item = (&'static str, Option<&PathBuf>)> {
        let single =
            [("--graph", &self.graph), ("--hypergraph", &self.hypergraph), ("--regions", &self.regions)];
        let edge_weights = self.edge_weights.iter().map(|path| ("--edge-weights", Some(path)));
        single.into_iter().map(|(flag, path)| (flag, path.as_ref())).chain(edge_weights)
    }

    /// The name of a flag of this group that was given, if any was.
    pub fn given(&self) -> Option<&'static str> {
        [
            ("--neighbours", self.neighbours.is_some()),
            ("--axis-weights", !self.axis_weights.is_empty()),
            ("--edge-weights", !self.edge_weights.is_empty()),
            ("--voxel-spacing", self.voxel_spacing),
            ("--graph", self.graph.is_some()),
            ("--hypergraph", self.hypergraph.is_some()),
            ("--regions", self.regions.is_some()),
            ("--channel-axis", self.channel_axis.is_some()),
        ]
        .into_iter()
        .find_map(|(name, given)| given.then_some(name))
    }
}

/// Where a table holds the data.
#[derive(Args, Default)]
#[command(next_help_heading = "Tables")]
pub struct ColumnFlags {
    /// The column of values, by name or by number from 1 [default: the only numeric one]
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// A column whose runs of equal values are fitted separately
    #[arg(long, value_name = "NAME")]
    pub by: Option<String>,
    /// The column whose cells --graph uses as the names of its nodes [default: nodes are row numbers]
    #[arg(long, value_name = "NAME", requires = "graph", conflicts_with = "index_base")]
    pub id: Option<String>,
    /// Take all columns of numbers, as the rows of a picture [default: for a block of numbers without a header]
    #[arg(long, conflicts_with_all = ["column", "by", "id"])]
    pub matrix: bool,
}

impl ColumnFlags {
    /// The name of a flag of this group that was given, if any was.
    pub fn given(&self) -> Option<&'static str> {
        self.column
            .as_ref()
            .map(|_| "--column")
            .or(self.by.as_ref().map(|_| "--by"))
            .or(self.id.as_ref().map(|_| "--id"))
    }
}

/// How to solve, and what to write.
#[derive(Args)]
pub struct RunFlags {
    /// The result, in the format of its extension; - is standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// Draw the data and the result, as .png or .svg
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub plot: Option<PathBuf>,
    /// Print the summary as one JSON object per λ
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Print no progress, and no summary unless --json asks for one
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Output")]
    pub quiet: bool,
    /// Trace the phases and their times on standard error; twice for more
    #[arg(short, long, action = ArgAction::Count, help_heading = "Output")]
    pub verbose: u8,

    /// The fastest exact way, or a method that uses SFM oracles only
    #[arg(long, value_name = "M", default_value = "auto", value_parser = parse::method(), help_heading = "Solver")]
    pub method: Method,
    /// The inner solver of --method active-decomp [default: qp]
    #[arg(long, value_parser = parse::inner(), help_heading = "Solver")]
    pub inner: Option<Inner>,
    /// Solve each λ as if alone, and start a named method's partitions from the trivial one
    #[arg(long, help_heading = "Solver")]
    pub cold: bool,
    /// Stop at gap ≤ T·|objective| [default: exact, or 1e-6 for methods that only converge]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = parse::non_negative, help_heading = "Solver")]
    pub tol: Option<f64>,
    /// Stop after this many seconds of solving, and write the best result so far
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = parse::seconds, help_heading = "Solver")]
    pub time_limit: Option<Duration>,
    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096), help_heading = "Solver")]
    pub threads: Option<u16>,
}

impl RunFlags {
    /// Refuses the combinations that depend on a flag's value, which the parser cannot see.
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.inner.is_none() || self.method == Method::ActiveDecomp,
            "--inner belongs to --method active-decomp, but the method is {}",
            self.method
        );
        ensure!(
            !(self.json && self.result_on_stdout()),
            "--json and `-o -` would both write to standard output: give -o a file"
        );
        Ok(())
    }

    /// Whether the result takes standard output, so that nothing else may.
    pub fn result_on_stdout(&self) -> bool {
        self.output.as_deref().is_some_and(is_stdout)
    }
}

/// Overrides for what is otherwise told from a text file's content.
#[derive(Args)]
#[command(next_help_heading = "Reading (told from the content unless given)")]
pub struct TextFlags {
    /// The text encoding, such as utf-8, utf-16le or windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The character between cells; `tab` and `space` name those two
    #[arg(long, value_name = "CHAR", value_parser = parse::delimiter)]
    delimiter: Option<char>,
    /// The decimal mark
    #[arg(long, value_name = ".|,", value_parser = parse::decimal_mark)]
    decimal: Option<char>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Skip this many lines above a table
    #[arg(long, value_name = "N")]
    skip: Option<usize>,
    /// The order of day, month and year in dates such as 01/02/03
    #[arg(long, value_name = "dmy|mdy|ymd")]
    date_order: Option<String>,
    /// The sheet of an .xlsx workbook, by name or by number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The array of an .npz archive, by name or by number from 1
    #[arg(long, value_name = "NAME", conflicts_with = "sheet")]
    array: Option<String>,
    /// Whether the first row of --graph names its columns
    #[arg(long, value_name = "yes|no", requires = "graph", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    graph_header: Option<bool>,
    /// The column or NetworkX attribute of --graph that holds the weights
    #[arg(long, value_name = "NAME|none", requires = "graph")]
    graph_weight: Option<String>,
}

impl TextFlags {
    pub fn options(&self, index_base: Option<usize>) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.encoding.clone_from(&self.encoding);
        options.delimiter = self.delimiter;
        options.decimal = self.decimal;
        options.header = self.header;
        options.skip = self.skip.unwrap_or(0);
        options.index_base = index_base;
        options.edge_header = self.graph_header;
        options.date_order.clone_from(&self.date_order);
        options.part = self.sheet.clone().or(self.array.clone());
        options.edge_weight.clone_from(&self.graph_weight);
        options
    }
}
