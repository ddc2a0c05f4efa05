//! Tests of the C API as it is installed. They need make, cc, c++, pkg-config, binutils and valgrind.
#![cfg(target_os = "linux")]

mod abi;
mod behaviour;
mod layout;
mod site;
