//! The noisy sample, and the README's picture of it before and after.

use std::f64::consts::TAU;
use std::fs::{self, File};
use std::io::BufReader;
use std::process::Command;

use anyhow::{Context, Result};

use crate::tools::{release_command, run};

const CLEAN: &str = "docs/samples/camera.png";
const NOISY: &str = "docs/samples/camera-noisy.png";
const PICTURE: &str = "docs/images/before-after.png";
/// The noise's standard deviation, in grey levels.
const SIGMA: f64 = 20.0;

pub fn remake() -> Result<()> {
    add_noise().context(NOISY)?;
    fs::create_dir_all("docs/images")?;
    run(Command::new(release_command()?).args(["denoise", NOISY, "--plot", PICTURE]))
}

fn add_noise() -> Result<()> {
    let mut reader = png::Decoder::new(BufReader::new(File::open(CLEAN)?)).read_info()?;
    let mut pixels = vec![0; reader.output_buffer_size().context("the sample is too large")?];
    let frame = reader.next_frame(&mut pixels)?;

    let mut random = fastrand::Rng::with_seed(0);
    for pixel in &mut pixels {
        // Box and Muller's transform.
        let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
        *pixel = (f64::from(*pixel) + SIGMA * normal).round().clamp(0.0, 255.0) as u8;
    }

    let mut encoder = png::Encoder::new(File::create(NOISY)?, frame.width, frame.height);
    encoder.set_color(frame.color_type);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}
