/*
 * The API of Hyperscan 5.4, as libmfa's stand-in libhs.so.5 provides it. Each hs_X behaves as
 * mfa.h says of mfa_X, except that data lengths are unsigned int, and that a pattern which could
 * raise an unconfirmed match is refused unless it has HS_FLAG_PREFILTER.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef HS_H_
#define HS_H_

/* The release of Hyperscan whose API this is. */
#define HS_MAJOR 5
#define HS_MINOR 4
#define HS_PATCH 0

#include "hs_compile.h"
#include "hs_runtime.h"

#endif
