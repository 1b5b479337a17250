//! Lays out a lock's variables for one N: numbers the shared cells, places the private variables, and computes the
//! initial values, homes and cache lines.

use crate::lang::code::Register;
use crate::lang::code::constants::{Constants, Formula};
use crate::lang::code::value_format::ValueFormat;
use crate::lang::definition::{Definition, ModuleId};
use crate::lang::limits::{MAX_CELLS, MAX_REGISTERS, check_private_words, too_many_variables};
use crate::lang::source::{Compiled, error_at};
use crate::lang::syntax::ast::{Expr, Variable};
use crate::sorting;
use crate::vocabulary::{CellId, Home, LineId, NIL, ProcessId, Word, grouped};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug)]
pub struct Dimension {
    pub low: Word,
    pub length: u32,
}

/// The consecutive positions that a variable's elements occupy, in row-major order.
#[derive(Clone, Debug)]
pub struct Extent {
    pub name: String,
    /// Whether the variable is a field of a record. If so, `name` ends with a dot and the field's name.
    pub is_field: bool,
    pub first: u32,
    pub dimensions: Vec<Dimension>,
}

impl Extent {
    pub fn element_count(&self) -> u32 {
        self.dimensions.iter().fold(1, |count, dimension| dimension.length.saturating_mul(count))
    }

    /// Writes the indices of the element at `offset` to the start of `indices`.
    fn indices_of(&self, mut offset: u32, indices: &mut [Word]) {
        for (dimension, index) in self.dimensions.iter().zip(indices).rev() {
            *index = dimension.low + Word::from(offset % dimension.length);
            offset /= dimension.length;
        }
    }

    /// Returns the outermost index of the element at `position`, or `None` if the variable is not an array.
    pub fn first_index_of(&self, position: u32) -> Option<Word> {
        let outermost = self.dimensions.first()?;
        Some(outermost.low + Word::from((position - self.first) / (self.element_count() / outermost.length)))
    }

    /// Returns the name of the element at `position`, such as `Who[3][1]` or `Node[3].next`.
    pub fn element_name(&self, position: u32) -> String {
        let mut indices = vec![0; self.dimensions.len()];
        self.indices_of(position - self.first, &mut indices);
        let brackets: String = indices.iter().map(|index| format!("[{index}]")).collect();
        match self.name.rsplit_once('.').filter(|_| self.is_field) {
            Some((record, field)) => format!("{record}{brackets}.{field}"),
            None => format!("{}{brackets}", self.name),
        }
    }
}

#[derive(Clone, Debug)]
pub struct SharedVariable {
    pub extent: Extent,
    pub modulus: Option<Word>,
    /// Whether some `load_linked` or `store_conditional` accesses the variable.
    pub is_linkable: bool,
    pub value_format: ValueFormat,
}

/// Where a declared variable is kept.
#[derive(Clone, Copy, Debug)]
pub enum Storage {
    /// The variable is shared. The number is an index into `Layout::shared`.
    Shared(usize),
    Register(Register),
    /// The variable is a private array. The number is an index into `Layout::private_arrays`.
    PrivateArray(usize),
}

#[derive(Debug, Default)]
pub struct Layout {
    pub shared: Vec<SharedVariable>,
    pub initial_values: Vec<Word>,
    pub homes: Vec<Home>,
    /// The cache line of each cell. The list is empty if every cell has a line to itself.
    pub lines: Vec<LineId>,
    /// The cell that stands for the atomic MutexQueue.
    pub queue_cell: Option<CellId>,
    /// The names of the private scalars, which occupy the registers from `Register::FIRST_FREE` on.
    pub private_scalars: Vec<String>,
    pub private_arrays: Vec<Extent>,
    /// The initial values of the private scalars, and then of the elements of the private arrays. Each scalar or
    /// element has N consecutive entries, one for each process.
    pub initial_privates: Vec<Word>,
    /// The storage of every variable, indexed by module and then by the variable's position in its file.
    pub storage: Vec<Vec<Storage>>,
}

impl Layout {
    pub fn private_array_words(&self) -> u32 {
        self.private_arrays.last().map_or(0, |last| last.first + last.element_count())
    }

    fn cell_count(&self) -> u32 {
        self.shared.last().map_or(0, |last| last.extent.first + last.extent.element_count())
    }
}

pub fn lay_out(definition: &Definition, n: u32, constants: &Constants) -> Compiled<Layout> {
    let mut layout = Layout::default();
    let mut declared = Vec::new();
    // All sizes are checked before any cell is filled, so that a refusal is quick.
    for (index, module) in definition.modules.iter().enumerate() {
        let mut storage = Vec::new();
        for variable in &module.syntax.variables {
            let declaration = Declaration { n, constants, module: ModuleId(index), definition, variable };
            let mut name = format!("{}{}", module.prefix, variable.name.text);
            if layout.shared.iter().any(|other| other.extent.name == name) {
                name = format!("{}.{name}", module.syntax.name.text);
            }
            let place = declaration.reserve(&mut layout, name)?;
            storage.push(place);
            declared.push((declaration, place));
        }
        layout.storage.push(storage);
    }
    sorting::sort_by_key(&mut declared, |(_, place)| matches!(place, Storage::PrivateArray(_)));
    for (declaration, place) in &declared {
        declaration.fill(&mut layout, *place)?;
    }
    if definition.has_atomic_queue() {
        let first = layout.cell_count();
        let extent = Extent { name: "MutexQueue".to_owned(), is_field: false, first, dimensions: Vec::new() };
        layout.shared.push(SharedVariable {
            extent,
            modulus: None,
            is_linkable: false,
            value_format: ValueFormat::INTEGER,
        });
        layout.initial_values.push(0);
        layout.homes.push(Home::NONE);
        layout.queue_cell = Some(CellId(first));
    }
    layout.lines = lines_of_cells(&layout, &declared)?;
    Ok(layout)
}

/// Computes [`Layout::lines`]. A cache line takes the number of its first cell.
fn lines_of_cells(layout: &Layout, declared: &[(Declaration, Storage)]) -> Compiled<Vec<LineId>> {
    let mut lines = Vec::new();
    let mut by_name = FxHashMap::<_, FxHashMap<Vec<Word>, LineId>>::default();
    for (declaration, place) in declared {
        let (Some(line), &Storage::Shared(index)) = (&declaration.variable.line, place) else { continue };
        let by_indices = by_name.entry((declaration.module.0, &line.name.text)).or_default();
        let formulas: Vec<_> = line.indices.iter().map(|index| declaration.formula(index)).collect();
        let extent = &layout.shared[index].extent;
        let mut arguments = vec![0; extent.dimensions.len()];
        for cell in extent.first..extent.first + extent.element_count() {
            extent.indices_of(cell - extent.first, &mut arguments);
            let indices = formulas.iter().map(|formula| formula.evaluate(&arguments)).collect::<Compiled<_>>()?;
            let line = *by_indices.entry(indices).or_insert(LineId(cell));
            if line != LineId(cell) {
                lines.extend((lines.len() as u32..layout.cell_count()).map(LineId));
                lines[cell as usize] = line;
            }
        }
    }
    Ok(lines)
}

struct Declaration<'a> {
    n: u32,
    constants: &'a Constants,
    module: ModuleId,
    definition: &'a Definition,
    variable: &'a Variable,
}

impl Declaration<'_> {
    /// Gives the variable a place in `layout`, but no values yet.
    fn reserve(&self, layout: &mut Layout, name: String) -> Compiled<Storage> {
        let is_field = self.variable.name.text.contains('.');
        let mut extent = Extent { name, is_field, first: 0, dimensions: Vec::new() };
        for range in self.variable.dimensions.iter() {
            let (low, high) = (self.value(&range.first)?, self.value(&range.last)?);
            let length = (i128::from(high) - i128::from(low) + 1).clamp(0, u32::MAX.into()) as u32;
            extent.dimensions.push(Dimension { low, length });
        }
        if self.variable.is_shared { self.reserve_shared(layout, extent) } else { self.reserve_private(layout, extent) }
    }

    fn reserve_shared(&self, layout: &mut Layout, mut extent: Extent) -> Compiled<Storage> {
        let (span, n) = (self.variable.name.span, self.n);
        extent.first = layout.cell_count();
        if u64::from(extent.first) + u64::from(extent.element_count()) > MAX_CELLS {
            let limit = grouped(MAX_CELLS);
            let message = format!("at N = {n}, this lock needs more than the limit of {limit} shared cells");
            return Err(error_at(span, message));
        }
        let modulus = self.variable.wraps.as_ref().map(|wraps| self.value(wraps)).transpose()?;
        if let (Some(modulus @ ..=0), Some(wraps)) = (modulus, &self.variable.wraps) {
            return Err(error_at(wraps.span, format!("`wraps` needs a positive modulus, but this is {modulus}")));
        }
        let is_linkable = self.definition.checked.linkable.contains(&span);
        let value_format = self.definition.value_format(span, self.constants);
        layout.shared.push(SharedVariable { extent, modulus, is_linkable, value_format });
        Ok(Storage::Shared(layout.shared.len() - 1))
    }

    fn reserve_private(&self, layout: &mut Layout, mut extent: Extent) -> Compiled<Storage> {
        let span = self.variable.name.span;
        extent.first = layout.private_array_words();
        let words = layout.private_scalars.len() as u64 + u64::from(extent.first) + u64::from(extent.element_count());
        check_private_words(words, self.n, span)?;
        if extent.dimensions.is_empty() {
            let register = Register(Register::FIRST_FREE.0 + layout.private_scalars.len() as u32);
            layout.private_scalars.push(extent.name);
            return if register.0 < MAX_REGISTERS {
                Ok(Storage::Register(register))
            } else {
                Err(too_many_variables(span))
            };
        }
        layout.private_arrays.push(extent);
        Ok(Storage::PrivateArray(layout.private_arrays.len() - 1))
    }

    /// Evaluates an expression that uses no array index, such as a bound or a modulus.
    fn value(&self, expr: &Expr) -> Compiled<Word> {
        self.constants.formula(self.module, self.definition.syntax(self.module), &[], expr).evaluate(&[])
    }

    fn formula(&self, expr: &Expr) -> Formula {
        self.constants.formula(self.module, self.definition.syntax(self.module), &self.variable.dimensions, expr)
    }

    fn fill(&self, layout: &mut Layout, place: Storage) -> Compiled<()> {
        let initial = self.formula(&self.variable.initial);
        let dimensions = self.variable.dimensions.len();
        let mut arguments = vec![0; dimensions + 1];
        let array = match place {
            Storage::Shared(index) => return self.fill_shared(layout, index, &initial),
            Storage::Register(_) => None,
            Storage::PrivateArray(index) => Some(&layout.private_arrays[index]),
        };
        for offset in 0..array.map_or(1, Extent::element_count) {
            array.inspect(|extent| extent.indices_of(offset, &mut arguments));
            for p in 0..self.n {
                arguments[dimensions] = p.into();
                layout.initial_privates.push(initial.evaluate(&arguments)?);
            }
        }
        Ok(())
    }

    fn fill_shared(&self, layout: &mut Layout, index: usize, initial: &Formula) -> Compiled<()> {
        let SharedVariable { extent, modulus, .. } = &layout.shared[index];
        let n = self.n;
        let home = self.variable.home.as_ref().map_or(Formula::Value(NIL), |home| self.formula(home));
        let mut indices = vec![0; extent.dimensions.len()];
        for offset in 0..extent.element_count() {
            extent.indices_of(offset, &mut indices);
            let value = initial.evaluate(&indices)?;
            layout.initial_values.push(modulus.map_or(value, |modulus| value.rem_euclid(modulus)));
            layout.homes.push(match home.evaluate(&indices)? {
                NIL => Home::NONE,
                process if (0..n.into()).contains(&process) => Home::at(ProcessId(process as u32)),
                other => {
                    let span = self.variable.home.as_ref().map_or(self.variable.name.span, |home| home.span);
                    let cell = extent.element_name(extent.first + offset);
                    let message = format!("the home of `{cell}` is {other}, but the processes are 0..{}", n - 1);
                    return Err(error_at(span, message).hint(
                        "ranges include both ends, so N cells are `0..N-1`; for a cell with no home, write \
                         `at if i < N then i else nil`",
                    ));
                }
            });
        }
        Ok(())
    }
}
