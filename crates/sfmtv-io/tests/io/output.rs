use std::fs;

use sfmtv_io::{Layout, Output};

use crate::{Folder, assert_refused};

#[test]
fn a_bad_destination_is_noticed_before_the_work() {
    let folder = Folder::new();
    assert_refused(Output::create(folder.path("nowhere/a.png")), "nowhere");
    assert_refused(Output::create(folder.path("")), "directory");
    let check = |name, shape: &[usize], results| {
        Output::create(folder.path(name))?.check(&Layout::new(shape), results)
    };
    assert_refused(
        Output::create(folder.path("a.jpg")).unwrap().check_cutout(&Layout::picture(2, 2, 3)),
        "transparency",
    );
    assert_refused(check("a.xlsx", &[4], 1), "extension");
    assert_refused(check("a.png", &[4, 4, 4], 1), "[4, 4, 4]");
    assert_refused(check("a.png", &[4, 4], 2), "2 results");
    assert_refused(check("a.tif", &[4], 1), "not that of a picture");
    assert_refused(check("a.jpg", &[1, 70000], 1), "65535");
    assert_refused(check("a.nii", &[40000], 1), "NIfTI-1");
    assert_refused(check("a.csv", &[2, 2, 2], 1), "write .npy");
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_failed_write_leaves_the_earlier_result_and_nothing_else() {
    let folder = Folder::new();
    let path = folder.path("a.png");
    fs::write(&path, "earlier").unwrap();
    assert_refused(Output::create(&path).unwrap().write_values(&Layout::new(&[1, 1]), &[f64::NAN]), "NaN");
    assert_refused(Output::create(&path).unwrap().write_values(&Layout::new(&[1, 2]), &[1.0]), "shape");
    assert_eq!(fs::read(&path).unwrap(), b"earlier");
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 1);
}

#[test]
#[cfg(unix)]
fn a_replaced_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let (target, link) = (folder.file("earlier"), folder.path("link"));
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("input", &link).unwrap();
    Output::create(&link).unwrap().write_bytes(b"later").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&target).unwrap(), b"later");
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
#[cfg(target_os = "linux")]
fn full_disks_and_closed_pipes_are_errors() {
    use std::io::ErrorKind::StorageFull;
    use std::os::fd::AsRawFd;

    let (layout, values) = (Layout::new(&[1 << 16]), vec![1.0; 1 << 16]);
    let error = Output::create("/dev/full").unwrap().write_values(&layout, &values).unwrap_err();
    assert_eq!(error.kind(), sfmtv_io::ErrorKind::Io(StorageFull));

    let (mut reader, writer) = std::io::pipe().unwrap();
    let head = std::thread::spawn(move || std::io::Read::read_exact(&mut reader, &mut [0; 6]));
    let output = Output::create(format!("/dev/fd/{}", writer.as_raw_fd())).unwrap();
    assert!(output.write_values(&layout, &values).unwrap_err().is_broken_pipe());
    head.join().unwrap().unwrap();
}
