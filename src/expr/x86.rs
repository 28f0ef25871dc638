//! AVX2 and AVX-512 code for a run of arithmetic on lanes. Cranelift's vectors stop at 128 bits.
//!
//! Seven instructions of one form are needed, so they are encoded here, as in Intel's *Software
//! Developer's Manual*, volume 2, sections 2.3 (VEX) and 2.7 (EVEX).
#![allow(unsafe_code)]

use super::graph::{Binary, Node, Unary};
use super::native::Executable;
use super::wide::{Instruction, Isa, LANES, Pack, Width};
use std::collections::HashMap;

const REGISTERS: usize = 16;
const LOAD: u8 = 0x10;
const STORE: u8 = 0x11;
const RETURN: u8 = 0xc3;

// In this convention the argument is in rdi and no vector register is preserved, on any system.
#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*mut f64);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe extern "C" fn(*mut f64);

pub(super) struct Code {
    entry: Entry,
    /// How many slots it touches, and how many lanes of each in one call.
    slots: usize,
    lanes: usize,
    _memory: Executable,
}

fn opcode(node: Node) -> Option<u8> {
    match node {
        Node::Unary(Unary::Sqrt, _) => Some(0x51),
        Node::Binary(Binary::Add, ..) => Some(0x58),
        Node::Binary(Binary::Mul, ..) => Some(0x59),
        Node::Binary(Binary::Sub, ..) => Some(0x5c),
        Node::Binary(Binary::Div, ..) => Some(0x5e),
        _ => None,
    }
}

impl Code {
    pub fn knows(node: Node) -> bool {
        opcode(node).is_some()
    }

    /// `last_reader` gives, for each slot, the result of the last instruction that reads it.
    pub fn compile(
        run: &[Instruction],
        last_reader: &HashMap<usize, usize>,
        isa: Isa,
    ) -> Option<Self> {
        let end = run.last()?.result;
        let lanes = match isa.width() {
            _ if end * size_of::<Pack>() > i32::MAX as usize => return None,
            Width::Avx512 => 8,
            Width::Avx2 => 4,
            Width::Baseline => return None,
        };
        let mut assembler = Assembler {
            bytes: Vec::new(),
            is_wide: lanes == 8,
            held: [None; REGISTERS],
            last_reader,
        };
        for &instruction in run {
            assembler.add(instruction, end)?;
        }
        assembler.bytes.push(RETURN);
        let memory = Executable::of_bytes(&assembler.bytes)?;
        // SAFETY: the bytes are a whole function of this signature, kept mapped by `memory`.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(memory.address()) };
        Some(Self { entry, slots: end + 1, lanes, _memory: memory })
    }

    #[inline(always)]
    pub fn run(&self, slots: &mut [Pack]) {
        let (base, mut lane) = (slots[..self.slots].as_mut_ptr().cast::<f64>(), 0);
        while lane < LANES {
            // SAFETY: an `Isa` proves that the processor has the instructions. They touch
            // `self.lanes` numbers from this lane on, in slots whose number was checked above.
            unsafe { (self.entry)(base.add(lane)) };
            lane += self.lanes;
        }
    }
}

#[derive(Clone, Copy)]
enum Operand {
    Register(usize),
    Slot(usize),
}

struct Assembler<'a> {
    bytes: Vec<u8>,
    is_wide: bool,
    /// The slot whose value each register holds, and whether memory has it too.
    held: [Option<(usize, bool)>; REGISTERS],
    last_reader: &'a HashMap<usize, usize>,
}

impl Assembler<'_> {
    /// `first` is 0 for an instruction with one source.
    fn encode(&mut self, opcode: u8, target: usize, first: usize, second: Operand) {
        let (mode, low) = match second {
            Operand::Register(register) => (0xc0, register as u8),
            Operand::Slot(_) => (0x80, 7),
        };
        let (target, first) = (target as u8, first as u8);
        let extensions = (!target & 8) << 4 | 0x40 | (!low & 8) << 2 | 1;
        let source = (!first & 15) << 3 | 0b101;
        match self.is_wide {
            true => self.bytes.extend([0x62, extensions | 0x10, source | 0x80, 0x48]),
            false => self.bytes.extend([0xc4, extensions, source]),
        }
        self.bytes.extend([opcode, mode | (target & 7) << 3 | low & 7]);
        if let Operand::Slot(slot) = second {
            self.bytes.extend(((slot * size_of::<Pack>()) as u32).to_le_bytes());
        }
    }

    fn find(&self, slot: usize) -> Operand {
        let register = self.held.iter().position(|own| own.is_some_and(|(known, _)| known == slot));
        register.map_or(Operand::Slot(slot), Operand::Register)
    }

    /// A register for a new value: one that nothing from `now` on reads, or else the one that is
    /// needed for longest, saved first. It still holds its old value.
    fn vacate(&mut self, now: usize) -> usize {
        let need =
            |register: usize| self.held[register].map_or(0, |(slot, _)| self.last_reader[&slot]);
        let free = (0..REGISTERS).find(|&register| need(register) < now);
        let register = free.or((0..REGISTERS).max_by_key(|&register| need(register))).unwrap_or(0);
        if let (None, Some((slot, false))) = (free, self.held[register]) {
            self.encode(STORE, register, 0, Operand::Slot(slot));
        }
        register
    }

    fn add(&mut self, Instruction { result, node }: Instruction, end: usize) -> Option<()> {
        let (opcode, operands) =
            (opcode(node)?, node.operands().map(|id| id.0 as usize).collect::<Vec<_>>());
        let first = match self.find(operands[0]) {
            _ if operands.len() == 1 => 0,
            Operand::Register(register) => register,
            Operand::Slot(slot) => {
                let register = self.vacate(result);
                self.encode(LOAD, register, 0, Operand::Slot(slot));
                self.held[register] = Some((slot, true));
                register
            }
        };
        let (second, target) = (self.find(*operands.last()?), self.vacate(result + 1));
        self.encode(opcode, target, first, second);
        let outlives_run = *self.last_reader.get(&result)? > end;
        if outlives_run {
            self.encode(STORE, target, 0, Operand::Slot(result));
        }
        self.held[target] = Some((result, outlives_run));
        Some(())
    }
}
