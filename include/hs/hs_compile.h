/* Compiling patterns. See hs.h. SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef HS_COMPILE_H_
#define HS_COMPILE_H_

#include "hs_common.h"

/* Flags of one pattern. */
#define HS_FLAG_CASELESS 1
#define HS_FLAG_DOTALL 2
#define HS_FLAG_MULTILINE 4
#define HS_FLAG_SINGLEMATCH 8
#define HS_FLAG_ALLOWEMPTY 16
#define HS_FLAG_UTF8 32
#define HS_FLAG_UCP 64
#define HS_FLAG_PREFILTER 128
#define HS_FLAG_SOM_LEFTMOST 256
#define HS_FLAG_COMBINATION 512
#define HS_FLAG_QUIET 1024

/* A mode is one of these, and for streams with HS_FLAG_SOM_LEFTMOST also one horizon. */
#define HS_MODE_BLOCK 1
#define HS_MODE_NOSTREAM HS_MODE_BLOCK
#define HS_MODE_STREAM 2
#define HS_MODE_VECTORED 4
#define HS_MODE_SOM_HORIZON_LARGE 0x1000000U
#define HS_MODE_SOM_HORIZON_MEDIUM 0x2000000U
#define HS_MODE_SOM_HORIZON_SMALL 0x4000000U

/* Which fields of a hs_expr_ext_t are set. */
#define HS_EXT_FLAG_MIN_OFFSET 1ULL
#define HS_EXT_FLAG_MAX_OFFSET 2ULL
#define HS_EXT_FLAG_MIN_LENGTH 4ULL
#define HS_EXT_FLAG_EDIT_DISTANCE 8ULL
#define HS_EXT_FLAG_HAMMING_DISTANCE 16ULL

/* For hs_platform_info_t, which is checked and otherwise ignored: a database runs on any CPU. */
#define HS_CPU_FEATURES_AVX2 4ULL
#define HS_CPU_FEATURES_AVX512 8ULL
#define HS_CPU_FEATURES_AVX512VBMI 16ULL
#define HS_TUNE_FAMILY_GENERIC 0
#define HS_TUNE_FAMILY_SNB 1
#define HS_TUNE_FAMILY_IVB 2
#define HS_TUNE_FAMILY_HSW 3
#define HS_TUNE_FAMILY_SLM 4
#define HS_TUNE_FAMILY_BDW 5
#define HS_TUNE_FAMILY_SKL 6
#define HS_TUNE_FAMILY_SKX 7
#define HS_TUNE_FAMILY_GLM 8
#define HS_TUNE_FAMILY_ICL 9
#define HS_TUNE_FAMILY_ICX 10

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hs_compile_error {
    char *message;
    int expression; /* the index of the pattern at fault, or -1 */
} hs_compile_error_t;

typedef struct hs_platform_info {
    unsigned int tune;
    unsigned long long cpu_features, reserved1, reserved2;
} hs_platform_info_t;

typedef struct hs_expr_info {
    unsigned int min_width, max_width; /* in bytes; UINT_MAX where there is no bound */
    char unordered_matches, matches_at_eod, matches_only_at_eod;
} hs_expr_info_t;

typedef struct hs_expr_ext {
    unsigned long long flags, min_offset, max_offset, min_length;
    unsigned int edit_distance, hamming_distance;
} hs_expr_ext_t;

/* Each sets `*db`, or gives HS_COMPILER_ERROR and sets `*error`. The arrays `flags`, `ids` and `ext`
 * may be NULL, as may `platform`. */
hs_error_t hs_compile(const char *expression, unsigned int flags, unsigned int mode,
                      const hs_platform_info_t *platform, hs_database_t **db,
                      hs_compile_error_t **error);
hs_error_t hs_compile_multi(const char *const *expressions, const unsigned int *flags,
                            const unsigned int *ids, unsigned int count, unsigned int mode,
                            const hs_platform_info_t *platform, hs_database_t **db,
                            hs_compile_error_t **error);
hs_error_t hs_compile_ext_multi(const char *const *expressions, const unsigned int *flags,
                                const unsigned int *ids, const hs_expr_ext_t *const *ext,
                                unsigned int count, unsigned int mode,
                                const hs_platform_info_t *platform, hs_database_t **db,
                                hs_compile_error_t **error);
hs_error_t hs_compile_lit(const char *literal, unsigned int flags, size_t length, unsigned int mode,
                          const hs_platform_info_t *platform, hs_database_t **db,
                          hs_compile_error_t **error);
hs_error_t hs_compile_lit_multi(const char *const *literals, const unsigned int *flags,
                                const unsigned int *ids, const size_t *lengths, unsigned int count,
                                unsigned int mode, const hs_platform_info_t *platform,
                                hs_database_t **db, hs_compile_error_t **error);
hs_error_t hs_free_compile_error(hs_compile_error_t *error);

/* `*info` comes from the misc allocator, and is the caller's to free. */
hs_error_t hs_expression_info(const char *expression, unsigned int flags, hs_expr_info_t **info,
                              hs_compile_error_t **error);
hs_error_t hs_expression_ext_info(const char *expression, unsigned int flags,
                                  const hs_expr_ext_t *ext, hs_expr_info_t **info,
                                  hs_compile_error_t **error);

hs_error_t hs_populate_platform(hs_platform_info_t *platform);

#ifdef __cplusplus
}
#endif

#endif
