//! The examples that end each page of `--help`.

pub const OVERVIEW: &str = "\
Examples:
  sfmtv denoise photo.png -o clean.png
  sfmtv cut network.max --flows flows.txt
  sfmtv isotonic doses.csv --column response --x dose -o fit.csv
  sfmtv segment photo.jpg --box 120,80,300,260 --cutout object.png

Exit status: 0 when solved, 2 for bad input, 3 when stopped early by --time-limit or Ctrl-C.
After an early stop the best result so far is written, with a true bound on its error.";

pub const DENOISE: &str = "\
Examples:
  # A photograph, with λ chosen from its noise
  sfmtv denoise photo.png -o clean.png --plot compare.png
  # Three values of λ, stacked along a new first axis
  sfmtv denoise photo.png --lambda 40,20,10 -o path.npy
  # A scan whose slices are thicker than its pixels are wide
  sfmtv denoise head.nii.gz --lambda 8 --voxel-spacing -o clean.nii.gz
  # Steps in a table's column, each chromosome by itself
  sfmtv denoise bins.tsv --column log2 --by chromosome --weights weight --lambda 2 -o fit.tsv
  # Values on the nodes of a graph
  sfmtv denoise counts.csv --column count --graph edges.csv --lambda 1.5 -o fit.csv";

pub const CUT: &str = "\
Examples:
  # A network's minimum cut and maximum flow
  sfmtv cut network.max -o side.txt --flows flows.txt
  # The voxels whose gains pay for the surface around them
  sfmtv cut gains.npy --lambda 10 --side largest -o inside.npy
  # The same with a term that keeps regions whole, by a named method
  sfmtv cut gains.npy --lambda 10 --regions labels.npy --region-weight 0.01 --method active-decomp";

pub const ISOTONIC: &str = "\
Examples:
  # A dose-response curve between 0 and 1
  sfmtv isotonic doses.csv --column response --x dose --bounds 0,1 -o fit.csv --plot fit.svg
  # A partial order
  sfmtv isotonic scores.npy --graph order.txt -o fit.npy";

pub const SEGMENT: &str = "\
Examples:
  # From a box
  sfmtv segment photo.jpg --box 120,80,300,260 -o mask.png --plot outline.png
  # From strokes on a grey or transparent layer
  sfmtv segment photo.jpg --scribbles strokes.png --cutout object.png";

pub const COMPLETIONS: &str = "\
Examples:
  sfmtv completions bash > ~/.local/share/bash-completion/completions/sfmtv
  sfmtv completions fish > ~/.config/fish/completions/sfmtv.fish";
