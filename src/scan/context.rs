//! What a register or tail works with.

use super::classes::Classes;
use super::stats::Counting;
use super::stream::state::State;
use super::window::Window;
use crate::image::Machine;

pub struct Context<'a> {
    pub machine: Machine<'a>,
    pub window: Window<'a>,
    pub state: State<'a>,
    pub classes: Classes<'a>,
    pub counting: &'a mut Counting,
}
