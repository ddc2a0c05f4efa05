/* Rust's standard library takes its random numbers from ProcessPrng in bcryptprimitives.dll.
 * Windows 10 has that DLL and Wine 8.0 lacks it, so the tests supply this one. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T length) {
    return RtlGenRandom(bytes, (ULONG)length);
}
