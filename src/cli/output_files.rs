//! Saves output files safely. A regular file is replaced only by a complete new one with the same permissions. A
//! symbolic link is followed, and a pipe or a device is written to directly.

use crate::input::InputError;
use crate::lang::Definition;
use crate::report::OutputFile;
use std::fs::{File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

pub struct OutputFolder {
    pub path: PathBuf,
}

impl OutputFolder {
    /// Creates the folder and tries a write, so that an unwritable folder is reported before any long work.
    pub fn open(path: &Path) -> Result<OutputFolder, InputError> {
        let try_writing = || {
            std::fs::create_dir_all(path)?;
            let mut probe = temporary_file_in(path)?;
            probe.write_all(b"probe")?;
            probe.as_file().sync_data()
        };
        try_writing().map_err(|cause| InputError::io("write to the folder", path, &cause))?;
        Ok(OutputFolder { path: path.to_owned() })
    }

    /// Writes every file in full under another name, and only then renames them all.
    pub fn save(&self, files: &[OutputFile]) -> Result<(), InputError> {
        let mut replacements = Vec::new();
        for file in files {
            let path = self.path.join(&file.name);
            replacements.push(prepare(&path, &|out| out.write_all(&file.content)).map_err(write_error(&path))?);
        }
        for (file, replacement) in files.iter().zip(replacements) {
            let path = self.path.join(&file.name);
            commit(&path, replacement, &|out| out.write_all(&file.content)).map_err(write_error(&path))?;
        }
        Ok(())
    }
}

/// Saves the bytes that `content` writes to `path`, without holding them all in memory.
pub fn save_file(path: &Path, content: impl Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), InputError> {
    prepare(path, &content).and_then(|replacement| commit(path, replacement, &content)).map_err(write_error(path))
}

/// Fails if `path` is one of the files that the lock was read from.
pub fn refuse_to_overwrite_lock(path: &Path, definition: &Definition) -> Result<(), InputError> {
    let mut sources = definition.files().iter().filter_map(|file| file.path.as_ref()?.canonicalize().ok());
    if path.is_file() && path.canonicalize().is_ok_and(|path| sources.any(|source| source == path)) {
        return Err(InputError::new(format!(
            "{} is a file of the lock itself, and would be overwritten",
            path.display()
        )));
    }
    Ok(())
}

fn write_error(path: &Path) -> impl Fn(io::Error) -> InputError {
    move |cause| InputError::io("write", path, &cause)
}

/// A function that writes the bytes of a file.
type Content<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// A complete temporary file in the same folder as `target`, which only has to be renamed.
struct Replacement {
    temporary: TempPath,
    target: PathBuf,
}

/// Writes the replacement for `path`, and leaves `path` as it is. Returns `None` if renaming cannot replace that file.
fn prepare(path: &Path, content: Content) -> io::Result<Option<Replacement>> {
    let existing = path.metadata().ok();
    if path.file_name().is_none() || path.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let is_plain = existing.as_ref().is_none_or(Metadata::is_file);
    if !is_plain || is_standard_output(path) || path.starts_with("/dev/fd") || path.starts_with("/proc") {
        return Ok(None);
    }
    std::fs::create_dir_all(folder_of(path))?;
    let target = link_target(path)?;
    let file = match temporary_file_in(folder_of(&target)) {
        Ok(file) => file,
        // The file may be writable though its folder is not.
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied && existing.is_some() => return Ok(None),
        Err(cause) => return Err(cause),
    };
    if let Some(existing) = &existing {
        copy_access_rights(existing, file.as_file())?;
    }
    write_buffered(&mut file.as_file(), content)?;
    file.as_file().sync_data()?;
    Ok(Some(Replacement { temporary: file.into_temp_path(), target }))
}

/// Creates a temporary file in `folder`. The file is removed when the value is dropped.
fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    // This avoids `tempfile_in`, which would make a file that only its owner can read.
    tempfile::Builder::new().prefix(".rmrsim-").make_in(folder, |path| File::create_new(path))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Follows a chain of symbolic links to its end. The file there need not exist.
fn link_target(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        match target.read_link() {
            Ok(next) => target = folder_of(&target).join(next),
            Err(_) => return Ok(target),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Renames the replacement to its target. If there is none, writes directly, and a closed pipe is then not an error.
fn commit(path: &Path, replacement: Option<Replacement>, content: Content) -> io::Result<()> {
    let written = match replacement {
        Some(Replacement { temporary, target }) => return temporary.persist(target).map_err(|failure| failure.error),
        None if is_standard_output(path) => write_buffered(&mut io::stdout().lock(), content),
        None => write_buffered(&mut File::create(path)?, content),
    };
    match written {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

fn write_buffered(file: &mut dyn Write, content: Content) -> io::Result<()> {
    let mut buffered = BufWriter::new(file);
    content(&mut buffered)?;
    buffered.flush()
}

fn copy_access_rights(from: &Metadata, to: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may change a file's owner, and only a member may set its group, so failures are ignored.
        _ = fchown(to, None, Some(from.gid()));
        _ = fchown(to, Some(from.uid()), None);
    }
    // A file system without modes, such as FAT, refuses any change to them.
    if to.metadata()?.permissions() == from.permissions() { Ok(()) } else { to.set_permissions(from.permissions()) }
}

/// Whether `path` is the pipe or the file that standard output goes to, as `/dev/stdout` is.
#[cfg(unix)]
pub fn is_standard_output(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let output = io::stdout().as_fd().try_clone_to_owned().and_then(|descriptor| File::from(descriptor).metadata());
    let (Ok(output), Ok(named)) = (output, path.metadata()) else { return false };
    (output.dev(), output.ino()) == (named.dev(), named.ino()) && !named.file_type().is_char_device()
}

#[cfg(not(unix))]
pub fn is_standard_output(_: &Path) -> bool {
    false
}
