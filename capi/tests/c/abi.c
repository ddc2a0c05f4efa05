/* The frozen ABI. This file stops compiling if a header changes a constant, a layout or a
 * signature, and tests/abi.rs fails if a library exports other functions than those declared here.
 * Add to it when the API grows. Never change what is there: built programs depend on it. */
#include "check.h"
#include <stddef.h>

#define CONSTANT(name, value) _Static_assert((name) == (value), #name);
#define IS(expression, type) _Generic(expression, type: 1, default: 0)
#define FIELD(parent, name, type, offset) \
    _Static_assert(IS(((parent *)0)->name, type) && offsetof(parent, name) == offset, #name);
#define SIZE(type, size) _Static_assert(sizeof(type) == size, #type);

typedef int (*handler_t)(unsigned, offset_t, offset_t, unsigned, void *);
_Static_assert(IS((mfa_error_t)0, int), "error");
_Static_assert(IS((mfa_alloc_t)0, void *(*)(size_t)), "alloc");
_Static_assert(IS((mfa_free_t)0, void (*)(void *)), "free");

CONSTANT(MFA_FLAG_CASELESS, 1)
CONSTANT(MFA_FLAG_DOTALL, 2)
CONSTANT(MFA_FLAG_MULTILINE, 4)
CONSTANT(MFA_FLAG_SINGLEMATCH, 8)
CONSTANT(MFA_FLAG_ALLOWEMPTY, 16)
CONSTANT(MFA_FLAG_UTF8, 32)
CONSTANT(MFA_FLAG_UCP, 64)
CONSTANT(MFA_FLAG_PREFILTER, 128)
CONSTANT(MFA_FLAG_SOM_LEFTMOST, 256)
CONSTANT(MFA_FLAG_COMBINATION, 512)
CONSTANT(MFA_FLAG_QUIET, 1024)
CONSTANT(MFA_MODE_BLOCK, 1)
CONSTANT(MFA_MODE_NOSTREAM, 1)
CONSTANT(MFA_MODE_STREAM, 2)
CONSTANT(MFA_MODE_VECTORED, 4)
CONSTANT(MFA_MODE_SOM_HORIZON_LARGE, 1 << 24)
CONSTANT(MFA_MODE_SOM_HORIZON_MEDIUM, 1 << 25)
CONSTANT(MFA_MODE_SOM_HORIZON_SMALL, 1 << 26)
CONSTANT(MFA_OFFSET_PAST_HORIZON, ~0ull)
CONSTANT(MFA_EXT_FLAG_MIN_OFFSET, 1)
CONSTANT(MFA_EXT_FLAG_MAX_OFFSET, 2)
CONSTANT(MFA_EXT_FLAG_MIN_LENGTH, 4)
CONSTANT(MFA_EXT_FLAG_EDIT_DISTANCE, 8)
CONSTANT(MFA_EXT_FLAG_HAMMING_DISTANCE, 16)
CONSTANT(MFA_CPU_FEATURES_AVX2, 4)
CONSTANT(MFA_CPU_FEATURES_AVX512, 8)
CONSTANT(MFA_CPU_FEATURES_AVX512VBMI, 16)
CONSTANT(MFA_TUNE_FAMILY_GENERIC, 0)
CONSTANT(MFA_TUNE_FAMILY_SNB, 1)
CONSTANT(MFA_TUNE_FAMILY_IVB, 2)
CONSTANT(MFA_TUNE_FAMILY_HSW, 3)
CONSTANT(MFA_TUNE_FAMILY_SLM, 4)
CONSTANT(MFA_TUNE_FAMILY_BDW, 5)
CONSTANT(MFA_TUNE_FAMILY_SKL, 6)
CONSTANT(MFA_TUNE_FAMILY_SKX, 7)
CONSTANT(MFA_TUNE_FAMILY_GLM, 8)
CONSTANT(MFA_TUNE_FAMILY_ICL, 9)
CONSTANT(MFA_TUNE_FAMILY_ICX, 10)
CONSTANT(MFA_SUCCESS, 0)
CONSTANT(MFA_INVALID, -1)
CONSTANT(MFA_NOMEM, -2)
CONSTANT(MFA_SCAN_TERMINATED, -3)
CONSTANT(MFA_COMPILER_ERROR, -4)
CONSTANT(MFA_DB_VERSION_ERROR, -5)
CONSTANT(MFA_DB_PLATFORM_ERROR, -6)
CONSTANT(MFA_DB_MODE_ERROR, -7)
CONSTANT(MFA_BAD_ALIGN, -8)
CONSTANT(MFA_BAD_ALLOC, -9)
CONSTANT(MFA_SCRATCH_IN_USE, -10)
CONSTANT(MFA_ARCH_ERROR, -11)
CONSTANT(MFA_INSUFFICIENT_SPACE, -12)
CONSTANT(MFA_UNKNOWN_ERROR, -13)

/* Layouts are those of 64-bit targets. */
FIELD(mfa_compile_error_t, message, char *, 0)
FIELD(mfa_compile_error_t, expression, int, 8)
FIELD(mfa_platform_info_t, tune, unsigned, 0)
FIELD(mfa_platform_info_t, cpu_features, offset_t, 8)
SIZE(mfa_platform_info_t, 32)
FIELD(mfa_expr_info_t, min_width, unsigned, 0)
FIELD(mfa_expr_info_t, max_width, unsigned, 4)
FIELD(mfa_expr_info_t, unordered_matches, char, 8)
FIELD(mfa_expr_info_t, matches_at_eod, char, 9)
FIELD(mfa_expr_info_t, matches_only_at_eod, char, 10)
SIZE(mfa_expr_info_t, 12)
FIELD(mfa_expr_ext_t, flags, offset_t, 0)
FIELD(mfa_expr_ext_t, min_offset, offset_t, 8)
FIELD(mfa_expr_ext_t, max_offset, offset_t, 16)
FIELD(mfa_expr_ext_t, min_length, offset_t, 24)
FIELD(mfa_expr_ext_t, edit_distance, unsigned, 32)
FIELD(mfa_expr_ext_t, hamming_distance, unsigned, 36)
SIZE(mfa_expr_ext_t, 40)

mfa_error_t mfa_compile(const char *, unsigned, unsigned, const mfa_platform_info_t *,
    mfa_database_t **, mfa_compile_error_t **);
mfa_error_t mfa_compile_multi(const char *const *, const unsigned *, const unsigned *, unsigned,
    unsigned, const mfa_platform_info_t *, mfa_database_t **, mfa_compile_error_t **);
mfa_error_t mfa_compile_ext_multi(const char *const *, const unsigned *, const unsigned *,
    const mfa_expr_ext_t *const *, unsigned, unsigned, const mfa_platform_info_t *,
    mfa_database_t **, mfa_compile_error_t **);
mfa_error_t mfa_compile_lit(const char *, unsigned, size_t, unsigned, const mfa_platform_info_t *,
    mfa_database_t **, mfa_compile_error_t **);
mfa_error_t mfa_compile_lit_multi(const char *const *, const unsigned *, const unsigned *,
    const size_t *, unsigned, unsigned, const mfa_platform_info_t *, mfa_database_t **,
    mfa_compile_error_t **);
mfa_error_t mfa_free_compile_error(mfa_compile_error_t *);
mfa_error_t mfa_expression_info(const char *, unsigned, mfa_expr_info_t **, mfa_compile_error_t **);
mfa_error_t mfa_expression_ext_info(const char *, unsigned, const mfa_expr_ext_t *,
    mfa_expr_info_t **, mfa_compile_error_t **);
mfa_error_t mfa_free_database(mfa_database_t *);
mfa_error_t mfa_database_size(const mfa_database_t *, size_t *);
mfa_error_t mfa_database_info(const mfa_database_t *, char **);
mfa_error_t mfa_serialize_database(const mfa_database_t *, char **, size_t *);
mfa_error_t mfa_deserialize_database(const char *, size_t, mfa_database_t **);
mfa_error_t mfa_deserialize_database_at(const char *, size_t, mfa_database_t *);
mfa_error_t mfa_serialized_database_size(const char *, size_t, size_t *);
mfa_error_t mfa_serialized_database_info(const char *, size_t, char **);
const char *mfa_version(void);
mfa_error_t mfa_valid_platform(void);
mfa_error_t mfa_populate_platform(mfa_platform_info_t *);
mfa_error_t mfa_set_allocator(mfa_alloc_t, mfa_free_t);
mfa_error_t mfa_set_database_allocator(mfa_alloc_t, mfa_free_t);
mfa_error_t mfa_set_misc_allocator(mfa_alloc_t, mfa_free_t);
mfa_error_t mfa_set_scratch_allocator(mfa_alloc_t, mfa_free_t);
mfa_error_t mfa_set_stream_allocator(mfa_alloc_t, mfa_free_t);
mfa_error_t mfa_alloc_scratch(const mfa_database_t *, mfa_scratch_t **);
mfa_error_t mfa_clone_scratch(const mfa_scratch_t *, mfa_scratch_t **);
mfa_error_t mfa_scratch_size(const mfa_scratch_t *, size_t *);
mfa_error_t mfa_free_scratch(mfa_scratch_t *);
mfa_error_t mfa_scan(const mfa_database_t *, const char *, length_t, unsigned, mfa_scratch_t *,
    handler_t, void *);
mfa_error_t mfa_scan_vector(const mfa_database_t *, const char *const *, const length_t *, unsigned,
    unsigned, mfa_scratch_t *, handler_t, void *);
mfa_error_t mfa_stream_size(const mfa_database_t *, size_t *);
mfa_error_t mfa_open_stream(const mfa_database_t *, unsigned, mfa_stream_t **);
mfa_error_t mfa_scan_stream(mfa_stream_t *, const char *, length_t, unsigned, mfa_scratch_t *,
    handler_t, void *);
mfa_error_t mfa_close_stream(mfa_stream_t *, mfa_scratch_t *, handler_t, void *);
mfa_error_t mfa_reset_stream(mfa_stream_t *, unsigned, mfa_scratch_t *, handler_t, void *);
mfa_error_t mfa_copy_stream(mfa_stream_t **, const mfa_stream_t *);
mfa_error_t mfa_reset_and_copy_stream(mfa_stream_t *, const mfa_stream_t *, mfa_scratch_t *,
    handler_t, void *);
mfa_error_t mfa_compress_stream(const mfa_stream_t *, char *, size_t, size_t *);
mfa_error_t mfa_expand_stream(const mfa_database_t *, mfa_stream_t **, const char *, size_t);
mfa_error_t mfa_reset_and_expand_stream(mfa_stream_t *, const char *, size_t, mfa_scratch_t *,
    handler_t, void *);

#ifndef STAND_IN
CONSTANT(MFA_MATCH_UNCONFIRMED, 1)
CONSTANT(MFA_COMPILE_SYNTAX, 1)
CONSTANT(MFA_COMPILE_UNSUPPORTED, 2)
CONSTANT(MFA_COMPILE_MATCHES_EMPTY, 3)
CONSTANT(MFA_COMPILE_INVALID_ARGUMENT, 4)
CONSTANT(MFA_COMPILE_LIMIT, 5)
CONSTANT(MFA_COMPILE_COMBINATION, 6)
CONSTANT(MFA_COMPILE_NEEDS_CONFIRMATION, 7)
CONSTANT(MFA_COMPILE_OUT_OF_MEMORY, 8)
CONSTANT(MFA_FLAG_LITERAL, 1 << 30)
CONSTANT(MFA_FLAG_PASS_INVALID_UTF8, 16384)
CONSTANT(MFA_OPTION_PROFILE, 1)
CONSTANT(MFA_OPTION_COMPILE_MEMORY, 2)
CONSTANT(MFA_OPTION_BUDGET_MEMORY, 4)
CONSTANT(MFA_OPTION_BUDGET_STEPS, 8)
CONSTANT(MFA_OPTION_REFUSE_UNCONFIRMED, 16)
CONSTANT(MFA_MODE_FIND, 8)
CONSTANT(MFA_FIND_GROUPS, 1)
CONSTANT(MFA_FIND_FIRST, 2)
CONSTANT(MFA_FIND_LONGEST, 4)
CONSTANT(MFA_FIND_INDEX, 64)
CONSTANT(MFA_FIND_CHARACTERS, 128)

FIELD(mfa_compile_error_t, code, int, 12)
FIELD(mfa_compile_error_t, offset, size_t, 16)
SIZE(mfa_compile_error_t, 24)
FIELD(mfa_pattern_t, expression, const char *, 0)
FIELD(mfa_pattern_t, length, size_t, 8)
FIELD(mfa_pattern_t, id, unsigned, 16)
FIELD(mfa_pattern_t, flags, unsigned, 20)
FIELD(mfa_pattern_t, ext, const mfa_expr_ext_t *, 24)
SIZE(mfa_pattern_t, 32)
FIELD(mfa_compile_options_t, flags, offset_t, 0)
FIELD(mfa_compile_options_t, profile, const mfa_profile_t *, 8)
FIELD(mfa_compile_options_t, compile_memory, size_t, 16)
FIELD(mfa_compile_options_t, budget_memory, offset_t, 24)
FIELD(mfa_compile_options_t, budget_steps, unsigned, 32)
FIELD(mfa_match_t, id, unsigned, 0)
FIELD(mfa_match_t, flags, unsigned, 4)
FIELD(mfa_match_t, from, offset_t, 8)
FIELD(mfa_match_t, to, offset_t, 16)
SIZE(mfa_match_t, 24)
FIELD(mfa_match_list_t, matches, mfa_match_t *, 0)
FIELD(mfa_match_list_t, count, size_t, 8)
FIELD(mfa_match_list_t, capacity, size_t, 16)
FIELD(mfa_match_list_t, error, int, 24)
FIELD(mfa_match_list_t, batch, size_t, 32)
FIELD(mfa_match_list_t, on_batch, int (*)(void *), 40)
SIZE(mfa_match_list_t, 48)
CONSTANT(MFA_ITEMS_SEPARATED, 1)
CONSTANT(MFA_ITEMS_OFFSETS_32, 2)
CONSTANT(MFA_ITEMS_OFFSETS_64, 3)
CONSTANT(MFA_ITEMS_FIXED, 4)
CONSTANT(MFA_ITEMS_PADDED, 5)
CONSTANT(MFA_ITEMS_OBJECTS, 6)
FIELD(mfa_items_t, data, const char *, 0)
FIELD(mfa_items_t, length, size_t, 8)
FIELD(mfa_items_t, count, size_t, 16)
FIELD(mfa_items_t, layout, unsigned, 24)
FIELD(mfa_items_t, separator, unsigned, 28)
FIELD(mfa_items_t, offsets, const void *, 32)
FIELD(mfa_items_t, validity, const void *, 40)
FIELD(mfa_items_t, first_bit, size_t, 48)
FIELD(mfa_items_t, objects, const mfa_objects_t *, 56)
SIZE(mfa_items_t, 64)
FIELD(mfa_objects_t, addresses, const size_t *, 0)
FIELD(mfa_objects_t, tag, size_t, 8)
FIELD(mfa_objects_t, tag_at, size_t, 16)
FIELD(mfa_objects_t, length_at, size_t, 24)
FIELD(mfa_objects_t, bytes_at, size_t, 32)
SIZE(mfa_objects_t, 40)
FIELD(mfa_item_matches_t, matches, mfa_match_t *, 0)
FIELD(mfa_item_matches_t, items, size_t *, 8)
FIELD(mfa_item_matches_t, count, size_t, 16)
FIELD(mfa_item_matches_t, capacity, size_t, 24)
FIELD(mfa_item_matches_t, scanned, size_t, 32)
SIZE(mfa_item_matches_t, 40)
FIELD(mfa_span_t, from, size_t, 0)
FIELD(mfa_span_t, to, size_t, 8)
SIZE(mfa_span_t, 16)
FIELD(mfa_found_list_t, words, size_t *, 0)
FIELD(mfa_found_list_t, count, size_t, 8)
FIELD(mfa_found_list_t, capacity, size_t, 16)
SIZE(mfa_found_list_t, 24)

int mfa_collect_match(unsigned, unsigned long long, unsigned long long, unsigned, void *);
mfa_error_t mfa_free_misc(void *);
mfa_error_t mfa_scan_to_list(const mfa_database_t *, const char *, size_t, mfa_scratch_t *,
    mfa_match_list_t *);
mfa_error_t mfa_scan_items(const mfa_database_t *, const mfa_items_t *, mfa_scratch_t *,
    mfa_item_matches_t *);
mfa_error_t mfa_compile_patterns(const mfa_pattern_t *, size_t, unsigned,
    const mfa_compile_options_t *, mfa_database_t **, mfa_compile_error_t **);
mfa_error_t mfa_find_to_list(const mfa_database_t *, const char *, size_t, unsigned, size_t,
    mfa_scratch_t *, mfa_found_list_t *);
mfa_error_t mfa_find(const mfa_database_t *, const char *, size_t, unsigned, mfa_scratch_t *,
    int (*)(unsigned, const mfa_span_t *, size_t, unsigned, void *), void *);
mfa_error_t mfa_group_count(const mfa_database_t *, size_t, size_t *);
mfa_error_t mfa_group_name(const mfa_database_t *, size_t, size_t, const char **);
mfa_error_t mfa_group_number(const mfa_database_t *, size_t, const char *, size_t *);
mfa_error_t mfa_alloc_profile(mfa_profile_t **);
mfa_error_t mfa_train_profile(mfa_profile_t *, const char *, size_t);
mfa_error_t mfa_serialize_profile(const mfa_profile_t *, char **, size_t *);
mfa_error_t mfa_deserialize_profile(const char *, size_t, mfa_profile_t **);
mfa_error_t mfa_free_profile(mfa_profile_t *);
const char *mfa_simd_level(void);
mfa_error_t mfa_database_in_place(const char *, size_t, const mfa_database_t **);
mfa_error_t mfa_database_mode(const mfa_database_t *, unsigned *);
mfa_error_t mfa_database_budget(const mfa_database_t *, unsigned long long *, unsigned *);
mfa_error_t mfa_stream_held_size(const mfa_stream_t *, size_t *);
#endif

int main(void) { return 0; }
