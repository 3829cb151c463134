//! An open directory, from which no name leads outside: each step down is one name, and follows no
//! symbolic link. Links, devices and pipes look absent.

use std::{
    fs::{File, Metadata},
    io,
    os::unix::fs::MetadataExt,
    path::Path,
    time::{Duration, UNIX_EPOCH},
};

use rustix::{
    fs::{self, AtFlags, FileType, Mode, OFlags},
    io::Errno,
};

use super::{Details, Object};

const OPEN: OFlags = OFlags::NOFOLLOW.union(OFlags::CLOEXEC);
/// What opening a name gives that is absent, a link, or not of the kind wanted.
const ABSENT: [Errno; 5] = [
    Errno::NOENT,
    Errno::NOTDIR,
    Errno::LOOP,
    Errno::NAMETOOLONG,
    Errno::NXIO,
];

pub struct Folder(File);

fn plain(name: &str) -> io::Result<&str> {
    if ["", ".", ".."].contains(&name) || name.contains('/') {
        return Err(io::ErrorKind::InvalidFilename.into());
    }
    Ok(name)
}

/// The ETag changes whenever the file does. Its dash tells clients that it is no MD5.
pub fn object(metadata: &Metadata) -> Object {
    let (inode, size) = (metadata.ino(), metadata.size());
    let (seconds, nanoseconds) = (metadata.mtime(), metadata.mtime_nsec());
    // Whole seconds, as in the headers that it is compared with, and no later than the year 9999.
    let since_1970 = Duration::from_secs(seconds.clamp(0, 253_402_300_799).unsigned_abs());
    Object {
        size,
        etag: format!("{inode:x}{seconds:x}{nanoseconds:08x}{size:x}-1"),
        modified: (UNIX_EPOCH + since_1970).into(),
        details: Details::default(),
    }
}

impl Folder {
    /// The operator's own choice, which may be a link.
    pub fn root(path: &Path) -> io::Result<Self> {
        Ok(Self(
            fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?.into(),
        ))
    }

    fn open(&self, name: &str, flags: OFlags) -> io::Result<Option<File>> {
        match fs::openat(&self.0, plain(name)?, OPEN | flags, Mode::empty()) {
            Ok(opened) => Ok(Some(opened.into())),
            Err(error) if ABSENT.contains(&error) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// `path` is empty, or names with a slash after each.
    pub fn descend(&self, path: &str) -> io::Result<Option<Self>> {
        let mut folder = Self(self.0.try_clone()?);
        for name in path.split_terminator('/') {
            match folder.open(name, OFlags::DIRECTORY)? {
                Some(inner) => folder = Self(inner),
                None => return Ok(None),
            }
        }
        Ok(Some(folder))
    }

    /// Like `descend`, and makes what is missing.
    pub fn make(&self, path: &str) -> io::Result<Self> {
        let mut folder = Self(self.0.try_clone()?);
        for name in path.split_terminator('/') {
            match fs::mkdirat(&folder.0, plain(name)?, Mode::from_raw_mode(0o777)) {
                Ok(()) | Err(Errno::EXIST) => {}
                Err(error) => return Err(error.into()),
            }
            folder = Self(folder.open(name, OFlags::DIRECTORY)?.ok_or(Errno::NOTDIR)?);
        }
        Ok(folder)
    }

    pub fn file(&self, name: &str) -> io::Result<Option<(File, Object)>> {
        // Opening a pipe would otherwise wait for its writer.
        let Some(file) = self.open(name, OFlags::NONBLOCK)? else {
            return Ok(None);
        };
        let metadata = file.metadata()?;
        Ok(metadata.is_file().then(|| (file, object(&metadata))))
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.0.metadata()
    }

    pub fn create(&self, name: &str) -> io::Result<File> {
        let flags = OPEN | OFlags::WRONLY | OFlags::CREATE;
        Ok(fs::openat(&self.0, plain(name)?, flags, Mode::from_raw_mode(0o666))?.into())
    }

    /// The names of its files, and of its folders with a slash after each, in S3's order.
    pub fn names(&self) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::Dir::read_from(&self.0)? {
            let entry = entry?;
            let Some(name) = entry
                .file_name()
                .to_str()
                .ok()
                .filter(|name| plain(name).is_ok())
            else {
                continue;
            };
            let kind = match entry.file_type() {
                FileType::Unknown => fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)
                    .map_or(FileType::Unknown, |found| {
                        FileType::from_raw_mode(found.st_mode)
                    }),
                known => known,
            };
            match kind {
                FileType::RegularFile => names.push(name.to_owned()),
                FileType::Directory => names.push(format!("{name}/")),
                _ => {}
            }
        }
        names.sort_unstable();
        Ok(names)
    }

    pub fn rename(&self, name: &str, to: &Self, new_name: &str) -> io::Result<()> {
        Ok(fs::renameat(
            &self.0,
            plain(name)?,
            &to.0,
            plain(new_name)?,
        )?)
    }

    /// Makes its list of names survive a crash.
    pub fn sync(&self) -> io::Result<()> {
        self.0.sync_all()
    }

    pub fn remove_file(&self, name: &str) -> io::Result<()> {
        match fs::unlinkat(&self.0, plain(name)?, AtFlags::empty()) {
            Ok(()) | Err(Errno::NOENT) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    pub fn remove_if_empty(&self, name: &str) -> io::Result<()> {
        match fs::unlinkat(&self.0, plain(name)?, AtFlags::REMOVEDIR) {
            Ok(()) | Err(Errno::NOTEMPTY | Errno::EXIST) => Ok(()),
            Err(error) if ABSENT.contains(&error) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }
}
