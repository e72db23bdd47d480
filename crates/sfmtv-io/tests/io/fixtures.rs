//! Small files, laid out from each format's specification.

pub fn npy(descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// Big-endian NIfTI-1 of `int16` 0, 1, 2, … in file order, scaled by 0.5 and moved by 10, with an extension.
pub fn nifti(shape: &[i16]) -> Vec<u8> {
    let mut file = vec![0; 368];
    let mut put = |at: usize, bytes: &[u8]| file[at..at + bytes.len()].copy_from_slice(bytes);
    put(0, &348i32.to_be_bytes());
    put(40, &(shape.len() as i16).to_be_bytes());
    for (axis, length) in shape.iter().enumerate() {
        put(42 + 2 * axis, &length.to_be_bytes());
        put(80 + 4 * axis, &(axis as f32 + 1.5).to_be_bytes());
    }
    put(70, &[0, 4, 0, 16]);
    for (at, value) in [(108, 368f32), (112, 0.5), (116, 10.0), (280, -1.5), (292, 90.0)] {
        put(at, &value.to_be_bytes());
    }
    put(344, b"n+1\0\x01\0\0\0\0\0\0\x10\0\0\0\x06comment");
    file.extend((0..shape.iter().product()).flat_map(i16::to_be_bytes));
    file
}

pub type Tags<'a> = &'a [(u16, &'a [u32])];

/// A big-endian TIFF directory at offset `at`, followed by the values that do not fit in it.
pub fn directory(tags: Tags, at: usize) -> Vec<u8> {
    let mut tags = tags.to_vec();
    tags.sort();
    let (mut entries, mut overflow) = ((tags.len() as u16).to_be_bytes().to_vec(), Vec::new());
    for &(tag, values) in &tags {
        let offset = (at + 6 + 12 * tags.len() + overflow.len()) as u32;
        let (kind, slot) = match *values {
            [short @ ..65536] => (3, short << 16),
            [long] => (4, long),
            _ => (4, offset),
        };
        entries.extend(
            [u32::from(tag) << 16 | kind, values.len() as u32, slot].into_iter().flat_map(u32::to_be_bytes),
        );
        overflow.extend(values.iter().filter(|_| values.len() > 1).flat_map(|value| value.to_be_bytes()));
    }
    [entries, vec![0; 4], overflow].concat()
}

/// One uncompressed page, whose data is split evenly into strips, or into tiles if the tags give their size.
pub fn tiff([width, height]: [u32; 2], tags: Tags, data: &[u8], chunks: u32) -> Vec<u8> {
    let len = data.len() as u32 / chunks;
    let (starts, lengths): (Vec<u32>, Vec<u32>) = (0..chunks).map(|chunk| (8 + chunk * len, len)).unzip();
    let [starts_tag, lengths_tag] = if tags.iter().any(|tag| tag.0 == 322) { [324, 325] } else { [273, 279] };
    let basics: Tags = &[(256, &[width]), (257, &[height]), (starts_tag, &starts), (lengths_tag, &lengths)];
    let at = 8 + data.len();
    [b"MM\0*", &(at as u32).to_be_bytes()[..], data, &directory(&[basics, tags].concat(), at)].concat()
}

pub fn exif(orientation: u32) -> Vec<u8> {
    [&b"MM\0*\0\0\0\x08"[..], &directory(&[(274, &[orientation])], 8)].concat()
}

pub fn png([width, height]: [u32; 2], data: &[u8], describe: impl FnOnce(&mut png::Info)) -> Vec<u8> {
    let (mut file, mut info) = (Vec::new(), png::Info::with_size(width, height));
    describe(&mut info);
    let mut writer = png::Encoder::with_info(&mut file, info).unwrap().write_header().unwrap();
    writer.write_image_data(data).unwrap();
    writer.finish().unwrap();
    file
}

/// A grey ramp of 32×16 pixels that grows by 8 from left to right.
pub fn jpeg(orientation: u32, progressive: bool) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 100);
    encoder.set_progressive(progressive);
    encoder.add_exif_metadata(&exif(orientation)).unwrap();
    encoder.add_icc_profile(b"a colour profile").unwrap();
    let ramp: Vec<u8> = (0..32 * 16).map(|pixel| (pixel % 32 * 8) as u8).collect();
    encoder.encode(&ramp, 32, 16, jpeg_encoder::ColorType::Luma).unwrap();
    file
}

/// An archive whose members are stored as they are.
pub fn zip(members: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in members {
        writer.start_file(*name, options).unwrap();
        std::io::Write::write_all(&mut writer, content.as_ref()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A workbook whose sheets `s1`, `s2`, … have these rows. Style 1 is a date.
pub fn workbook(sheets: &[&str]) -> Vec<u8> {
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |entry: &dyn Fn(usize) -> String| (1..=sheets.len()).map(entry).collect::<String>();
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{OFFICE}/{kind}" Target="{target}"/>"#)
    };
    let list = each(&|k| format!(r#"<sheet name="s{k}" sheetId="{k}" r:id="r{k}"/>"#));
    let links = each(&|k| link(k, "worksheet", &format!("worksheets/{k}.xml")));
    let names: Vec<String> = (1..=sheets.len()).map(|k| format!("xl/worksheets/{k}.xml")).collect();
    let mut members = vec![
        (
            "_rels/.rels",
            format!("<Relationships>{}</Relationships>", link(1, "officeDocument", "xl/workbook.xml")),
        ),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{OFFICE}"><sheets>{list}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#.into(),
        ),
    ];
    let contents = sheets.iter().map(|rows| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
    members.extend(names.iter().map(String::as_str).zip(contents));
    zip(&members)
}

/// The one-page TIFF `file` with a further entry of text. The directory moves to the end.
pub fn with_text(file: &[u8], tag: u16, text: &str) -> Vec<u8> {
    let at = u32::from_be_bytes(file[4..8].try_into().unwrap()) as usize;
    let count = u16::from_be_bytes([file[at], file[at + 1]]);
    let text = format!("{text:\0<5}\0");
    let entry =
        [u32::from(tag) << 16 | 2, text.len() as u32, file.len() as u32].map(u32::to_be_bytes).concat();
    let (entries, moved) = (&file[at + 2..][..12 * usize::from(count)], (file.len() + text.len()) as u32);
    [
        &file[..4],
        &moved.to_be_bytes(),
        &file[8..],
        text.as_bytes(),
        &(count + 1).to_be_bytes(),
        entries,
        &entry,
        &[0; 4],
    ]
    .concat()
}
