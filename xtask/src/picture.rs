//! The noisy sample, the README's picture of it before and after, and the manual's pictures of neighbours and losses.

use std::f64::consts::TAU;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::tools::{release_command, run, target_dir};

const CLEAN: &str = "docs/samples/camera.png";
const NOISY: &str = "docs/samples/camera-noisy.png";
const PICTURE: &str = "docs/images/before-after.png";
const NEIGHBOURS: &str = "docs/images/neighbours.png";
const LOSSES: &str = "docs/images/losses.png";
/// The noise's standard deviation, in grey levels.
const SIGMA: f64 = 20.0;

pub fn remake() -> Result<()> {
    add_noise().context(NOISY)?;
    fs::create_dir_all("docs/images")?;
    let command = release_command()?;
    run(Command::new(&command).args(["denoise", NOISY, "--plot", PICTURE]))?;
    compare_neighbours(&command).context(NEIGHBOURS)?;
    compare_losses(&command).context(LOSSES)
}

fn add_noise() -> Result<()> {
    let (mut pixels, width) = read_grey(CLEAN.as_ref())?;
    let mut random = fastrand::Rng::with_seed(0);
    pixels.iter_mut().for_each(|pixel| *pixel = noisy(f64::from(*pixel), SIGMA, &mut random));
    write_grey(NOISY.as_ref(), &pixels, width)
}

/// A noisy disc, and beside it the fits with 4 and with 8 neighbours.
fn compare_neighbours(command: &Path) -> Result<()> {
    const SIDE: usize = 240;
    let mut random = fastrand::Rng::with_seed(0);
    let from_centre = |position: usize| position as f64 - SIDE as f64 / 2.0;
    let is_inside = |i: usize| from_centre(i / SIDE).hypot(from_centre(i % SIDE)) < 70.0;
    let disc: Vec<u8> = (0..SIDE * SIDE)
        .map(|i| noisy(if is_inside(i) { 220.0 } else { 40.0 }, 2.0 * SIGMA, &mut random))
        .collect();
    let flags = ["4", "8"].map(|count| ["--lambda", "2000", "--neighbours", count]);
    compare(command, disc, SIDE, flags, NEIGHBOURS)
}

/// A part of the sample with salt and pepper, and beside it the fits of the squares and of the absolute loss.
fn compare_losses(command: &Path) -> Result<()> {
    const SIDE: usize = 240;
    let (clean, width) = read_grey(CLEAN.as_ref())?;
    let pixel = |i: usize| {
        let mixed = (i as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        match (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) / (u64::MAX / 20) {
            0 => 0,
            1 => 255,
            _ => clean[(50 + i / SIDE) * width + 140 + i % SIDE],
        }
    };
    let flags = [["--lambda", "45", "--loss", "squared"], ["--lambda", "0.5", "--loss", "absolute"]];
    compare(command, (0..SIDE * SIDE).map(pixel).collect(), SIDE, flags, LOSSES)
}

/// Writes a square picture with its fits under two sets of flags beside it.
fn compare(command: &Path, pixels: Vec<u8>, side: usize, flags: [[&str; 4]; 2], path: &str) -> Result<()> {
    let (input, fit) = (target_dir()?.join("panel.png"), target_dir()?.join("panel-fit.png"));
    write_grey(&input, &pixels, side)?;
    let mut panels = vec![pixels];
    for flags in flags {
        run(Command::new(command).arg("denoise").arg(&input).args(flags).arg("-o").arg(&fit))?;
        panels.push(read_grey(&fit)?.0);
    }
    let rows = (0..side).flat_map(|row| panels.iter().flat_map(move |panel| &panel[row * side..][..side]));
    write_grey(path.as_ref(), &rows.copied().collect::<Vec<_>>(), panels.len() * side)
}

fn noisy(grey: f64, sigma: f64, random: &mut fastrand::Rng) -> u8 {
    // Box and Muller's transform.
    let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
    (grey + sigma * normal).round().clamp(0.0, 255.0) as u8
}

/// The pixels of an 8-bit grey picture, and its width.
fn read_grey(path: &Path) -> Result<(Vec<u8>, usize)> {
    let mut reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    let mut pixels = vec![0; reader.output_buffer_size().context("the picture is too large")?];
    let frame = reader.next_frame(&mut pixels)?;
    Ok((pixels, frame.width as usize))
}

fn write_grey(path: &Path, pixels: &[u8], width: usize) -> Result<()> {
    let mut encoder = png::Encoder::new(File::create(path)?, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Grayscale);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    Ok(writer.finish()?)
}
