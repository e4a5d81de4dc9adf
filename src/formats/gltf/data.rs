//! A glTF file's buffers, and the arrays that its accessors make of them.
//!
//! The crate's own readers panic on an accessor that does not fit its buffer, and its loader
//! follows any path.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use base64::Engine;
use glam::DVec4;
use gltf::json::accessor::{ComponentType, GenericComponentType};
use gltf::json::buffer::View;
use gltf::json::validation::Checked::Valid;
use gltf::json::{Accessor, Index, Root};

use crate::error::{Error, Result};
use crate::formats::{LARGEST_FILE, read_file};

/// Accessors may share data, or have none. All that is read may be this many elements, and this
/// many more for each byte.
const FREE_ELEMENTS: usize = 1 << 22;
const ELEMENTS_A_BYTE: usize = 8;

pub struct Data<'a> {
    path: &'a Path,
    root: &'a Root,
    chunk: Option<&'a [u8]>,
    /// Each is read when it is first needed.
    buffers: Vec<Option<Cow<'a, [u8]>>>,
    files: Vec<PathBuf>,
    allowance: usize,
}

impl<'a> Data<'a> {
    pub fn new(path: &'a Path, root: &'a Root, chunk: Option<&'a [u8]>) -> Self {
        Self {
            path,
            root,
            chunk,
            buffers: vec![None; root.buffers.len()],
            files: Vec::new(),
            allowance: FREE_ELEMENTS,
        }
    }

    fn error(&self, cause: String) -> Error {
        Error::in_file(self.path, cause)
    }

    pub fn item<T>(&self, all: &'a [T], index: Index<T>, what: &str) -> Result<&'a T> {
        all.get(index.value())
            .ok_or_else(|| self.error(format!("refers to {what} {index}, and has {}", all.len())))
    }

    /// A file that a buffer names, which must be in the glTF file's own folder or below it.
    fn locate(&self, uri: &str) -> Result<PathBuf> {
        let refuse = || {
            self.error(format!(
                "names `{uri}`, which is outside its own folder: only files there or below are read"
            ))
        };
        let name = percent_encoding::percent_decode_str(uri)
            .decode_utf8_lossy()
            .replace('\\', "/");
        if name.starts_with('/') || name.contains(':') {
            return Err(refuse());
        }
        let mut depths = name.split('/').scan(0, |depth: &mut i32, part| {
            *depth += i32::from(!["", "."].contains(&part)) * if part == ".." { -1 } else { 1 };
            Some(*depth)
        });
        if depths.any(|depth| depth < 0) {
            return Err(refuse());
        }
        let folder = self
            .path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let real = |path: &Path| {
            path.canonicalize()
                .map_err(|cause| self.error(format!("its buffer `{uri}` cannot be read: {cause}")))
        };
        let file = real(&folder.join(name))?;
        if file.starts_with(real(folder)?) && file.is_file() {
            Ok(file)
        } else {
            Err(refuse())
        }
    }

    fn load(&mut self, index: usize) -> Result<Cow<'a, [u8]>> {
        let Some(uri) = &self.root.buffers[index].uri else {
            let chunk = self.chunk.take();
            return chunk
                .map(Cow::Borrowed)
                .ok_or_else(|| self.error(format!("buffer {index} has no data")));
        };
        if let Some(inline) = uri.strip_prefix("data:") {
            let encoded = inline
                .split_once(";base64,")
                .map_or("?", |(_, encoded)| encoded)
                .trim_end_matches('=');
            let bytes = base64::engine::general_purpose::STANDARD_NO_PAD.decode(encoded);
            return bytes
                .map(Cow::Owned)
                .map_err(|cause| self.error(format!("buffer {index} is not base64: {cause}")));
        }
        let file = self.locate(uri)?;
        if self
            .files
            .iter()
            .filter(|earlier| **earlier == file)
            .count()
            > ELEMENTS_A_BYTE
        {
            return Err(self.error(format!("too many buffers name `{uri}`")));
        }
        self.files.push(file.clone());
        read_file(&file, LARGEST_FILE).map(Cow::Owned)
    }

    /// With its stride, if it has one.
    fn view(&mut self, index: Index<View>) -> Result<(&[u8], Option<usize>)> {
        let view = self.item(&self.root.buffer_views, index, "buffer view")?;
        self.item(&self.root.buffers, view.buffer, "buffer")?;
        let at = view.buffer.value();
        if self.buffers[at].is_none() {
            let bytes = self.load(at)?;
            self.allowance += ELEMENTS_A_BYTE * bytes.len();
            self.buffers[at] = Some(bytes);
        }
        let (buffer, start) = (
            self.buffers[at].as_deref().unwrap_or_default(),
            view.byte_offset.unwrap_or_default().0,
        );
        let bytes = buffer
            .get(start as usize..)
            .and_then(|rest| rest.get(..view.byte_length.0 as usize));
        let stride = view
            .byte_stride
            .map(|stride| stride.0)
            .filter(|&stride| stride > 0);
        Ok((
            bytes.ok_or_else(|| {
                self.error(format!(
                    "buffer {at} is cut short: view {index} passes its end"
                ))
            })?,
            stride,
        ))
    }

    fn spend(&mut self, count: u64) -> Result<usize> {
        let left = usize::try_from(count)
            .ok()
            .and_then(|count| self.allowance.checked_sub(count));
        self.allowance = left.ok_or_else(|| {
            self.error("its accessors unfold to far more than its buffers hold".to_owned())
        })?;
        Ok(count as usize)
    }

    fn elements(
        &mut self,
        view: Index<View>,
        offset: u64,
        count: u64,
        kind: ComponentType,
        width: usize,
    ) -> Result<Vec<DVec4>> {
        self.view(view)?;
        let (count, size) = (self.spend(count)?, kind.size());
        let (bytes, stride) = self.view(view)?;
        let element = |at: usize| {
            let start = at
                .checked_mul(stride.unwrap_or(size * width))?
                .checked_add(offset as usize)?;
            let mut vector = DVec4::ZERO;
            for (axis, bytes) in bytes
                .get(start..)?
                .get(..size * width)?
                .chunks(size)
                .enumerate()
            {
                vector[axis] = number(kind, bytes);
            }
            Some(vector)
        };
        let elements: Option<Vec<DVec4>> = (0..count).map(element).collect();
        elements
            .ok_or_else(|| self.error(format!("an accessor passes the end of buffer view {view}")))
    }

    /// Padded with zeros to four components.
    pub fn vectors(&mut self, index: Index<Accessor>) -> Result<Vec<DVec4>> {
        let accessor = self.item(&self.root.accessors, index, "accessor")?;
        let wrong = Error::in_file(
            self.path,
            format!("accessor {index} has no data, or a type or an index that does not fit"),
        );
        let (Valid(GenericComponentType(kind)), Valid(shape)) =
            (accessor.component_type, accessor.type_)
        else {
            return Err(wrong);
        };
        let (width, count) = (shape.multiplicity(), accessor.count.0);
        let mut vectors = match (accessor.buffer_view, &accessor.sparse) {
            _ if width > 4 => return Err(wrong),
            (Some(view), _) => self.elements(
                view,
                accessor.byte_offset.unwrap_or_default().0,
                count,
                kind,
                width,
            )?,
            (None, Some(_)) => vec![DVec4::ZERO; self.spend(count)?],
            (None, None) => return Err(wrong),
        };
        if let Some(sparse) = &accessor.sparse {
            let Valid(index_kind) = sparse.indices.component_type else {
                return Err(wrong);
            };
            let places = self.elements(
                sparse.indices.buffer_view,
                sparse.indices.byte_offset.0,
                sparse.count.0,
                index_kind.0,
                1,
            )?;
            let values = self.elements(
                sparse.values.buffer_view,
                sparse.values.byte_offset.0,
                sparse.count.0,
                kind,
                width,
            )?;
            for (place, value) in places.into_iter().zip(values) {
                *vectors
                    .get_mut(place.x as usize)
                    .ok_or_else(|| wrong.clone())? = value;
            }
        }
        if accessor.normalized && kind != ComponentType::F32 {
            let is_signed = matches!(kind, ComponentType::I8 | ComponentType::I16);
            let full = ((8 * kind.size() - usize::from(is_signed)) as f64).exp2() - 1.0;
            vectors
                .iter_mut()
                .for_each(|vector| *vector = (*vector / full).max(DVec4::NEG_ONE));
        }
        match vectors.iter().position(|vector| !vector.is_finite()) {
            Some(at) => Err(self.error(format!(
                "element {at} of accessor {index} is not a finite number"
            ))),
            None => Ok(vectors),
        }
    }
}

fn number(kind: ComponentType, bytes: &[u8]) -> f64 {
    let bits = bytes
        .iter()
        .rev()
        .fold(0, |bits: u32, &byte| bits << 8 | u32::from(byte));
    match kind {
        ComponentType::I8 => (bits as i8).into(),
        ComponentType::I16 => (bits as i16).into(),
        ComponentType::F32 => f32::from_bits(bits).into(),
        _ => bits.into(),
    }
}
