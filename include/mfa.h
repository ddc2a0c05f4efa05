/*
 * libmfa matches thousands of regular expressions at once, over blocks and streams.
 *
 * Compile patterns into a database, allocate a scratch for each thread, and scan. Each function
 * that Hyperscan 5.4 has as hs_X is here as mfa_X, with size_t for data lengths. A null pointer or
 * a handle of the wrong kind gives MFA_INVALID, unless the function says otherwise.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */

#ifndef MFA_H
#define MFA_H

/* Written by cbindgen from capi/src. Do not edit. */

#include <stddef.h>
#include <stdint.h>

// Pattern flag: letters match in either case.
#define MFA_FLAG_CASELESS 1

// Pattern flag: `.` matches a newline too.
#define MFA_FLAG_DOTALL 2

// Pattern flag: `^` and `$` match at every line.
#define MFA_FLAG_MULTILINE 4

// Pattern flag: only the earliest match of this id is reported.
#define MFA_FLAG_SINGLEMATCH 8

// Pattern flag: the pattern may match the empty string.
#define MFA_FLAG_ALLOWEMPTY 16

// Pattern flag: pattern and input are UTF-8.
#define MFA_FLAG_UTF8 32

// Pattern flag: character classes and word boundaries follow Unicode properties.
#define MFA_FLAG_UCP 64

// Pattern flag: a regular superset of the pattern will do, with extra matches but none missing.
#define MFA_FLAG_PREFILTER 128

// Pattern flag: matches carry their leftmost start.
#define MFA_FLAG_SOM_LEFTMOST 256

// Pattern flag: the expression is a formula over other patterns' ids, such as `(1 | 2) & !3`.
#define MFA_FLAG_COMBINATION 512

// Pattern flag: matches feed combinations and are not reported.
#define MFA_FLAG_QUIET 1024

// Pattern flag: in UTF-8 mode, `.*` and `.+` also pass over bytes that are not valid UTF-8.
#define MFA_FLAG_PASS_INVALID_UTF8 (1 << 14)

// Mode: one buffer at a time, with mfa_scan().
#define MFA_MODE_BLOCK 1

// Another name for MFA_MODE_BLOCK.
#define MFA_MODE_NOSTREAM 1

// Mode: flows of chunks, with mfa_scan_stream().
#define MFA_MODE_STREAM 2

// Mode: several buffers read as if joined, with mfa_scan_vector().
#define MFA_MODE_VECTORED 4

// With MFA_MODE_BLOCK: the database serves mfa_find() as well as mfa_scan().
#define MFA_MODE_FIND 8

// With MFA_MODE_STREAM: starts of matches are always exact. This is the default.
#define MFA_MODE_SOM_HORIZON_LARGE (1 << 24)

// With MFA_MODE_STREAM: starts are exact for matches shorter than 4 GiB less one byte.
#define MFA_MODE_SOM_HORIZON_MEDIUM (1 << 25)

// With MFA_MODE_STREAM: starts are exact for matches shorter than 65,535 bytes.
#define MFA_MODE_SOM_HORIZON_SMALL (1 << 26)

// The `from` of a match that started beyond the horizon.
#define MFA_OFFSET_PAST_HORIZON UINT64_MAX

// In a callback's flags: a budget ran out, so this may or may not be a match.
#define MFA_MATCH_UNCONFIRMED 1

// mfa_expr_ext_t: `min_offset` is set.
#define MFA_EXT_FLAG_MIN_OFFSET 1

// mfa_expr_ext_t: `max_offset` is set.
#define MFA_EXT_FLAG_MAX_OFFSET 2

// mfa_expr_ext_t: `min_length` is set.
#define MFA_EXT_FLAG_MIN_LENGTH 4

// mfa_expr_ext_t: `edit_distance` is set.
#define MFA_EXT_FLAG_EDIT_DISTANCE 8

// mfa_expr_ext_t: `hamming_distance` is set.
#define MFA_EXT_FLAG_HAMMING_DISTANCE 16

// Compile error: the expression is not valid PCRE2 syntax.
#define MFA_COMPILE_SYNTAX 1

// Compile error: valid PCRE2 that libmfa refuses, such as recursion, callouts and verbs.
#define MFA_COMPILE_UNSUPPORTED 2

// Compile error: the pattern matches the empty string and lacks MFA_FLAG_ALLOWEMPTY.
#define MFA_COMPILE_MATCHES_EMPTY 3

// Compile error: an argument is null or unknown, or some do not go together.
#define MFA_COMPILE_INVALID_ARGUMENT 4

// Compile error: a documented limit was passed; the message names it.
#define MFA_COMPILE_LIMIT 5

// Compile error: a combination's formula is malformed or names an unsuitable id.
#define MFA_COMPILE_COMBINATION 6

// Compile error: the pattern could raise MFA_MATCH_UNCONFIRMED, which the caller ruled out.
#define MFA_COMPILE_NEEDS_CONFIRMATION 7

// Compile error: an allocation failed, or an allocator hook returned misaligned memory.
#define MFA_COMPILE_OUT_OF_MEMORY 8

// CPU feature: AVX2.
#define MFA_CPU_FEATURES_AVX2 4

// CPU feature: AVX-512BW.
#define MFA_CPU_FEATURES_AVX512 8

// CPU feature: AVX-512VBMI.
#define MFA_CPU_FEATURES_AVX512VBMI 16

// CPU family: none in particular. The other families are accepted, and mean the same.
#define MFA_TUNE_FAMILY_GENERIC 0

#define MFA_TUNE_FAMILY_SNB 1

#define MFA_TUNE_FAMILY_IVB 2

#define MFA_TUNE_FAMILY_HSW 3

#define MFA_TUNE_FAMILY_SLM 4

#define MFA_TUNE_FAMILY_BDW 5

#define MFA_TUNE_FAMILY_SKL 6

#define MFA_TUNE_FAMILY_SKX 7

#define MFA_TUNE_FAMILY_GLM 8

#define MFA_TUNE_FAMILY_ICL 9

#define MFA_TUNE_FAMILY_ICX 10

// mfa_find(): `spans[1..]` are the capture groups. Without it, `count` is 1.
#define MFA_FIND_GROUPS 1

// mfa_find(): one series for the whole set: the leftmost match, then the earliest pattern.
#define MFA_FIND_FIRST 2

// mfa_find(): one series for the whole set: the leftmost match, then the longest. Not with FIRST.
#define MFA_FIND_LONGEST 4

// mfa_find(): the callback gets the pattern's index in the compile, in place of its id.
#define MFA_FIND_INDEX 64

// mfa_find_to_list(): the data is UTF-8, and offsets count its characters.
#define MFA_FIND_CHARACTERS 128

// Layout of items: one byte, `separator`, lies between each and the next, and in none of them.
#define MFA_ITEMS_SEPARATED 1

// Layout of items: `offsets` is `count + 1` of uint32_t. Each item runs from one to the next.
#define MFA_ITEMS_OFFSETS_32 2

// Layout of items: the same with uint64_t.
#define MFA_ITEMS_OFFSETS_64 3

// Layout of items: each takes `length / count` bytes.
#define MFA_ITEMS_FIXED 4

// Layout of items: the same, but NUL bytes at the end of an item are no part of it.
#define MFA_ITEMS_PADDED 5

// Layout of items: `objects` points to each, and `data` and `length` are not used.
#define MFA_ITEMS_OBJECTS 6

// Pattern flag, for mfa_pattern_t only: no byte of the expression is special.
#define MFA_FLAG_LITERAL (1 << 30)

// mfa_compile_options_t: `profile` is set.
#define MFA_OPTION_PROFILE 1

// mfa_compile_options_t: `compile_memory` is set.
#define MFA_OPTION_COMPILE_MEMORY 2

// mfa_compile_options_t: `budget_memory` is set.
#define MFA_OPTION_BUDGET_MEMORY 4

// mfa_compile_options_t: `budget_steps` is set.
#define MFA_OPTION_BUDGET_STEPS 8

// mfa_compile_options_t: refuse the patterns that could raise MFA_MATCH_UNCONFIRMED.
#define MFA_OPTION_REFUSE_UNCONFIRMED 16

struct mfa_database;

struct mfa_profile;

struct mfa_scratch;

struct mfa_stream;

// What most functions return: MFA_SUCCESS, or one of the negative codes.
typedef int mfa_error_t;

// A CPU to compile for. It is checked and otherwise ignored: every database runs on every CPU.
struct mfa_platform_info {
  // One of the MFA_TUNE_FAMILY_ values.
  unsigned int tune;
  // MFA_CPU_FEATURES_ bits.
  unsigned long long cpu_features;
  unsigned long long reserved1;
  unsigned long long reserved2;
};

typedef struct mfa_platform_info mfa_platform_info_t;

// Compiled patterns. Immutable, and shared by any number of threads.
typedef struct mfa_database mfa_database_t;

// Why a compile was refused. Free it with mfa_free_compile_error().
struct mfa_compile_error {
  // A sentence that names the cause, in printable ASCII.
  char *message;
  // The index of the pattern at fault, or -1 if none is.
  int expression;
  // One of the MFA_COMPILE_ codes.
  int code;
  // The byte offset of the fault in the pattern; 0 where the whole pattern is at fault.
  size_t offset;
};

typedef struct mfa_compile_error mfa_compile_error_t;

// Further conditions on one pattern. Only the fields named in `flags` are read.
struct mfa_expr_ext {
  // MFA_EXT_FLAG_ bits.
  unsigned long long flags;
  // Matches that end before this offset are left out.
  unsigned long long min_offset;
  // Matches that end after this offset are left out.
  unsigned long long max_offset;
  // Matches shorter than this are left out.
  unsigned long long min_length;
  // How many bytes of a match may be inserted, deleted or replaced.
  unsigned int edit_distance;
  // How many bytes of a match may be replaced.
  unsigned int hamming_distance;
};

typedef struct mfa_expr_ext mfa_expr_ext_t;

// What mfa_expression_info() finds out about a pattern.
struct mfa_expr_info {
  // Bytes in the shortest match.
  unsigned int min_width;
  // Bytes in the longest match, or UINT_MAX if there is no bound.
  unsigned int max_width;
  // Whether a match can depend on what follows it, and so be reported late.
  char unordered_matches;
  // Whether the end of data can make a match.
  char matches_at_eod;
  // Whether only the end of data can.
  char matches_only_at_eod;
};

typedef struct mfa_expr_info mfa_expr_info_t;

// Stands in for malloc(): returns NULL, or `size` bytes that start at a multiple of 8.
typedef void *(*mfa_alloc_t)(size_t size);

// Stands in for free().
typedef void (*mfa_free_t)(void *ptr);

// Working memory for one scan at a time.
typedef struct mfa_scratch mfa_scratch_t;

// Called for each match, in order of `to`, the offset just past its last byte. `from` is 0 unless
// the pattern has MFA_FLAG_SOM_LEFTMOST; `flags` is 0 or MFA_MATCH_UNCONFIRMED. Return 0 to go on,
// or anything else to stop the scan. It must not throw or longjmp. It may call libmfa, with another
// scratch and stream.
typedef int (*mfa_match_event_handler)(unsigned int id,
                                       unsigned long long from,
                                       unsigned long long to,
                                       unsigned int flags,
                                       void *context);

// One flow's state. It may meet another scratch or thread at every call.
typedef struct mfa_stream mfa_stream_t;

// The arguments of one call of a mfa_match_event_handler.
struct mfa_match {
  unsigned int id;
  unsigned int flags;
  unsigned long long from;
  unsigned long long to;
};

typedef struct mfa_match mfa_match_t;

// What mfa_collect_match() fills. Start with all zeroes, set `count` to 0 to use it again, and
// pass `matches` to mfa_free_misc() when done.
struct mfa_match_list {
  // The matches, in the order reported.
  mfa_match_t *matches;
  // How many there are.
  size_t count;
  // How many there is room for.
  size_t capacity;
  // MFA_SUCCESS, or why the list could not grow and so stopped the scan.
  mfa_error_t error;
  // If not 0, `on_batch` is called whenever `count` reaches this, which bounds the list.
  size_t batch;
  // Is given the list, takes its matches and sets `count` to 0. It may change `batch`. Any result
  // but 0 stops the scan. What is left when the scan returns is the caller's to take.
  int (*on_batch)(void *list);
};

typedef struct mfa_match_list mfa_match_list_t;

// The bytes from offset `from` up to `to`. Both are SIZE_MAX for a group that took no part.
struct mfa_span {
  size_t from;
  size_t to;
};

typedef struct mfa_span mfa_span_t;

// Called for each match of mfa_find(). `spans[0]` is the match; the `count` spans last until the
// call returns. `flags` is 0 or MFA_MATCH_UNCONFIRMED. Return 0 to go on, or anything else to stop.
typedef int (*mfa_find_handler)(unsigned int id,
                                const mfa_span_t *spans,
                                size_t count,
                                unsigned int flags,
                                void *context);

// What mfa_find_to_list() appends to. Start with all zeroes, set `count` to 0 to use it again, and
// pass `words` to mfa_free_misc() when done.
struct mfa_found_list {
  // For each match: the pattern's index, its id, the flags, the number of spans, and the spans.
  size_t *words;
  // How many words there are.
  size_t count;
  // How many there is room for.
  size_t capacity;
};

typedef struct mfa_found_list mfa_found_list_t;

// Strings of a language that keeps each one's type, length and bytes together, as CPython does.
struct mfa_objects {
  // The address of each object.
  const size_t *addresses;
  // The word that marks an object as such a string. Any other gives MFA_INVALID.
  size_t tag;
  // How many bytes into an object that word lies.
  size_t tag_at;
  // Likewise for a string's length, which is a size_t.
  size_t length_at;
  // Likewise for its bytes.
  size_t bytes_at;
};

typedef struct mfa_objects mfa_objects_t;

// Many items, and how they lie. Set the fields that do not apply to 0.
struct mfa_items {
  // The buffer that holds them.
  const char *data;
  // Its length in bytes.
  size_t length;
  // How many items there are.
  size_t count;
  // One of the MFA_ITEMS_ values.
  unsigned int layout;
  // The byte for MFA_ITEMS_SEPARATED.
  unsigned int separator;
  // The array for MFA_ITEMS_OFFSETS_32 or MFA_ITEMS_OFFSETS_64.
  const void *offsets;
  // NULL, or a bit for each item, the least significant first. An item whose bit is 0 is absent,
  // and matches nothing.
  const void *validity;
  // Which bit of `validity` is the first item's.
  size_t first_bit;
  // The items for MFA_ITEMS_OBJECTS.
  const mfa_objects_t *objects;
};

typedef struct mfa_items mfa_items_t;

// What mfa_scan_items() appends to. Start with all zeroes, and pass `matches` and `items` to
// mfa_free_misc() when done.
struct mfa_item_matches {
  // The matches, item by item. Their offsets count from the start of their item.
  mfa_match_t *matches;
  // For each match, the number of its item.
  size_t *items;
  // How many matches there are.
  size_t count;
  // How many there is room for.
  size_t capacity;
  // How many items have been scanned, and so the number that the next one gets.
  size_t scanned;
};

typedef struct mfa_item_matches mfa_item_matches_t;

// One expression or literal for mfa_compile_patterns().
struct mfa_pattern {
  // The text, which may hold NUL bytes and need not end with one.
  const char *expression;
  // Bytes in the text.
  size_t length;
  // Reported with each match.
  unsigned int id;
  // MFA_FLAG_ bits.
  unsigned int flags;
  // Further conditions, or NULL.
  const mfa_expr_ext_t *ext;
};

typedef struct mfa_pattern mfa_pattern_t;

// What a sample of traffic looks like, for a compile to tune for.
typedef struct mfa_profile mfa_profile_t;

// Options of a whole compile. Only the fields named in `flags` are read.
struct mfa_compile_options {
  // MFA_OPTION_ bits.
  unsigned long long flags;
  // A sample of traffic to tune for. It changes speed, never matches.
  const mfa_profile_t *profile;
  // Bytes of working memory past which the compile is refused.
  size_t compile_memory;
  // Bytes that back-references and lookaround may hold, for each stream or scan.
  unsigned long long budget_memory;
  // Steps that one such pattern may take for each byte of input.
  unsigned int budget_steps;
};

typedef struct mfa_compile_options mfa_compile_options_t;

// The call did its work.
#define MFA_SUCCESS 0

// A null pointer, a handle of the wrong kind, a scratch that is too small for the database, or
// saved bytes that are damaged or foreign.
#define MFA_INVALID -1

// An allocation failed.
#define MFA_NOMEM -2

// The callback stopped this scan, or an earlier scan of the same stream.
#define MFA_SCAN_TERMINATED -3

// A compile was refused; the mfa_compile_error_t says why.
#define MFA_COMPILER_ERROR -4

// Another release saved the bytes, and this call cannot use them.
#define MFA_DB_VERSION_ERROR -5

// Never returned by libmfa: a database runs on any CPU.
#define MFA_DB_PLATFORM_ERROR -6

// The database was compiled for another mode than the call's.
#define MFA_DB_MODE_ERROR -7

// A database does not start at a multiple of 8 bytes.
#define MFA_BAD_ALIGN -8

// An allocator hook returned memory that does not start at a multiple of 8 bytes.
#define MFA_BAD_ALLOC -9

// Another call, in this thread or another, is using the scratch.
#define MFA_SCRATCH_IN_USE -10

// Never returned by libmfa: it needs no particular instruction set.
#define MFA_ARCH_ERROR -11

// The caller's buffer is too small.
#define MFA_INSUFFICIENT_SPACE -12

// A fault inside libmfa. Close the stream, if the call had one.
#define MFA_UNKNOWN_ERROR -13

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Compiles one expression, whose id is 0. See mfa_compile_ext_multi().
mfa_error_t mfa_compile(const char *expression,
                        unsigned int flags,
                        unsigned int mode,
                        const mfa_platform_info_t *platform,
                        mfa_database_t **db,
                        mfa_compile_error_t **error);

// Compiles several expressions into one database. See mfa_compile_ext_multi().
mfa_error_t mfa_compile_multi(const char *const *expressions,
                              const unsigned int *flags,
                              const unsigned int *ids,
                              unsigned int elements,
                              unsigned int mode,
                              const mfa_platform_info_t *platform,
                              mfa_database_t **db,
                              mfa_compile_error_t **error);

// Compiles `elements` NUL-terminated expressions into one database.
//
// `flags` holds MFA_FLAG_ bits, `ids` what each match will report, and `ext` further conditions.
// Each of the three may be NULL for all zeroes, as may an entry of `ext`, and `platform`. `mode` is
// one of MFA_MODE_BLOCK, MFA_MODE_STREAM and MFA_MODE_VECTORED.
//
// On success `*db` is for mfa_free_database() and `*error` is NULL. On MFA_COMPILER_ERROR `*db` is
// NULL and `*error` is for mfa_free_compile_error().
mfa_error_t mfa_compile_ext_multi(const char *const *expressions,
                                  const unsigned int *flags,
                                  const unsigned int *ids,
                                  const mfa_expr_ext_t *const *ext,
                                  unsigned int elements,
                                  unsigned int mode,
                                  const mfa_platform_info_t *platform,
                                  mfa_database_t **db,
                                  mfa_compile_error_t **error);

// Compiles one literal, whose id is 0. See mfa_compile_lit_multi().
mfa_error_t mfa_compile_lit(const char *expression,
                            unsigned int flags,
                            size_t len,
                            unsigned int mode,
                            const mfa_platform_info_t *platform,
                            mfa_database_t **db,
                            mfa_compile_error_t **error);

// Compiles literals of `lens` bytes each. No byte is special, NUL included. The other arguments
// are those of mfa_compile_ext_multi().
mfa_error_t mfa_compile_lit_multi(const char *const *expressions,
                                  const unsigned int *flags,
                                  const unsigned int *ids,
                                  const size_t *lens,
                                  unsigned int elements,
                                  unsigned int mode,
                                  const mfa_platform_info_t *platform,
                                  mfa_database_t **db,
                                  mfa_compile_error_t **error);

// Frees a compile error. NULL is allowed.
mfa_error_t mfa_free_compile_error(mfa_compile_error_t *error);

// Checks and describes one expression. See mfa_expression_ext_info().
mfa_error_t mfa_expression_info(const char *expression,
                                unsigned int flags,
                                mfa_expr_info_t **info,
                                mfa_compile_error_t **error);

// Checks and describes one expression under the conditions in `ext`, which may be NULL. An
// expression that matches the empty string is described even without MFA_FLAG_ALLOWEMPTY.
//
// `*info` comes from the misc allocator, and is the caller's to free. Errors are as for
// mfa_compile_ext_multi().
mfa_error_t mfa_expression_ext_info(const char *expression,
                                    unsigned int flags,
                                    const mfa_expr_ext_t *ext,
                                    mfa_expr_info_t **info,
                                    mfa_compile_error_t **error);

// Frees a database from a compile call or mfa_deserialize_database(). NULL is allowed. Its
// streams can then only be closed, with no callback.
mfa_error_t mfa_free_database(mfa_database_t *db);

// Gives the bytes that a database takes.
mfa_error_t mfa_database_size(const mfa_database_t *db, size_t *size);

// Describes a database, as in "Version: 0.1.0 Features: LIBMFA Mode: STREAM". `*info` comes from the misc
// allocator, and is the caller's to free.
mfa_error_t mfa_database_info(const mfa_database_t *db,
                              char **info);

// Saves a database. The same patterns give the same bytes, which load on any CPU and in later
// releases. `*bytes` comes from the misc allocator, and is the caller's to free.
mfa_error_t mfa_serialize_database(const mfa_database_t *db, char **bytes, size_t *length);

// Loads a saved database, from any address, into memory from the database allocator. One that
// an earlier release saved is upgraded, so that its saved streams resume.
//
// Damaged, truncated and foreign bytes give MFA_INVALID, and a newer format MFA_DB_VERSION_ERROR.
mfa_error_t mfa_deserialize_database(const char *bytes, size_t length, mfa_database_t **db);

// Loads a saved database into the caller's memory at `db`, which starts at a multiple of 8 bytes
// and has the size that mfa_serialized_database_size() gives. That may be more than `length`.
// Do not pass the result to mfa_free_database().
mfa_error_t mfa_deserialize_database_at(const char *bytes, size_t length, mfa_database_t *db);

// Gives the bytes that a saved database will take once this release has loaded it, or 0 on failure.
mfa_error_t mfa_serialized_database_size(const char *bytes, size_t length, size_t *size);

// Gives what mfa_database_info() will say of a saved database once it is loaded.
mfa_error_t mfa_serialized_database_info(const char *bytes, size_t length, char **info);

// Gives the release, such as "0.1.0", as a static string.
const char *mfa_version(void);

// Gives MFA_SUCCESS, since libmfa has a portable path for every CPU.
mfa_error_t mfa_valid_platform(void);

// Describes this CPU.
mfa_error_t mfa_populate_platform(mfa_platform_info_t *platform);

// Sets all four allocators. NULL stands for malloc() or free().
//
// An object is freed with the hook that is set at the time, so set hooks before anything is
// allocated. A compile's working memory, a profile, and what a stream holds under its budget do
// not come from the hooks.
mfa_error_t mfa_set_allocator(mfa_alloc_t alloc_func, mfa_free_t free_func);

// Sets the allocator of databases. See mfa_set_allocator().
mfa_error_t mfa_set_database_allocator(mfa_alloc_t alloc_func, mfa_free_t free_func);

// Sets the allocator of compile errors, descriptions, saved bytes and match lists. See
// mfa_set_allocator().
mfa_error_t mfa_set_misc_allocator(mfa_alloc_t alloc_func, mfa_free_t free_func);

// Sets the allocator of scratch. See mfa_set_allocator().
mfa_error_t mfa_set_scratch_allocator(mfa_alloc_t alloc_func, mfa_free_t free_func);

// Sets the allocator of streams. See mfa_set_allocator().
mfa_error_t mfa_set_stream_allocator(mfa_alloc_t alloc_func, mfa_free_t free_func);

// Makes `*scratch` serve `db` as well as the databases it served before. Set `*scratch` to NULL
// for a new one. It costs little when the scratch is large enough, and on failure the scratch is
// as it was. For a new scratch, a database that has been damaged in memory gives MFA_INVALID.
mfa_error_t mfa_alloc_scratch(const mfa_database_t *db, mfa_scratch_t **scratch);

// Makes a new scratch that serves the same databases as `src`. Many threads may clone one scratch
// at once, even while it is in use.
mfa_error_t mfa_clone_scratch(const mfa_scratch_t *src, mfa_scratch_t **dest);

// Gives the bytes that a scratch takes.
mfa_error_t mfa_scratch_size(const mfa_scratch_t *scratch, size_t *size);

// Frees a scratch. NULL is allowed.
mfa_error_t mfa_free_scratch(mfa_scratch_t *scratch);

// Scans one buffer with a database of MFA_MODE_BLOCK, calling `on_event` with `context` for each
// match. `on_event` may be NULL; `data` may not, even when `length` is 0. `flags` is unused here
// and in every scan and stream call: pass 0.
//
// Gives MFA_SCAN_TERMINATED if the callback stopped the scan.
mfa_error_t mfa_scan(const mfa_database_t *db,
                     const char *data,
                     size_t length,
                     unsigned int flags,
                     mfa_scratch_t *scratch,
                     mfa_match_event_handler on_event,
                     void *context);

// Scans `count` buffers as if they were joined, with a database of MFA_MODE_VECTORED. Otherwise as
// mfa_scan().
mfa_error_t mfa_scan_vector(const mfa_database_t *db,
                            const char *const *data,
                            const size_t *length,
                            unsigned int count,
                            unsigned int flags,
                            mfa_scratch_t *scratch,
                            mfa_match_event_handler on_event,
                            void *context);

// Gives the bytes that each stream of `db` takes. Only back-references and lookaround can add to
// that, up to the database's budget.
mfa_error_t mfa_stream_size(const mfa_database_t *db, size_t *size);

// Opens a stream on a database of MFA_MODE_STREAM, which must outlive it.
mfa_error_t mfa_open_stream(const mfa_database_t *db, unsigned int flags, mfa_stream_t **stream);

// Scans the next chunk of a stream. Offsets count from the stream's start, and matches do not depend
// on how the data is cut. Otherwise as mfa_scan().
//
// Once a callback has stopped a stream, this gives MFA_SCAN_TERMINATED until the stream is reset.
mfa_error_t mfa_scan_stream(mfa_stream_t *stream,
                            const char *data,
                            size_t length,
                            unsigned int flags,
                            mfa_scratch_t *scratch,
                            mfa_match_event_handler on_event,
                            void *context);

// Reports the matches that the end of data makes, and frees the stream. If `on_event` is NULL,
// `scratch` may be too, and the database may have been freed. On failure the stream is still open.
mfa_error_t mfa_close_stream(mfa_stream_t *stream,
                             mfa_scratch_t *scratch,
                             mfa_match_event_handler on_event,
                             void *context);

// Ends a stream as mfa_close_stream() does, and starts it again at offset 0.
mfa_error_t mfa_reset_stream(mfa_stream_t *stream,
                             unsigned int flags,
                             mfa_scratch_t *scratch,
                             mfa_match_event_handler on_event,
                             void *context);

// Opens a new stream in the same state as `from`.
mfa_error_t mfa_copy_stream(mfa_stream_t **to, const mfa_stream_t *from);

// Ends `to` as mfa_close_stream() does, and puts it in the same state as `from`, which is another
// stream of the same database.
mfa_error_t mfa_reset_and_copy_stream(mfa_stream_t *to,
                                      const mfa_stream_t *from,
                                      mfa_scratch_t *scratch,
                                      mfa_match_event_handler on_event,
                                      void *context);

// Saves a stream into `buf` and leaves it open. `*used_space` is set to the bytes needed; if
// `buf_space` is less, the result is MFA_INSUFFICIENT_SPACE. Pass NULL and 0 to ask for the size.
mfa_error_t mfa_compress_stream(const mfa_stream_t *stream,
                                char *buf,
                                size_t buf_space,
                                size_t *used_space);

// Opens a stream in the state that mfa_compress_stream() saved, in this process or another.
// `buf_size` is the `*used_space` of that call, or more. Bytes that are damaged, or were saved under
// another database, give MFA_INVALID.
mfa_error_t mfa_expand_stream(const mfa_database_t *db,
                              mfa_stream_t **stream,
                              const char *buf,
                              size_t buf_size);

// Ends a stream as mfa_close_stream() does, and puts it in a saved state as mfa_expand_stream()
// does. If the bytes are refused, the stream is as it was.
mfa_error_t mfa_reset_and_expand_stream(mfa_stream_t *stream,
                                        const char *buf,
                                        size_t buf_size,
                                        mfa_scratch_t *scratch,
                                        mfa_match_event_handler on_event,
                                        void *context);

// A mfa_match_event_handler that appends each match to the mfa_match_list_t that is its `context`,
// growing it with the misc allocator.
int mfa_collect_match(unsigned int id,
                      unsigned long long from,
                      unsigned long long to,
                      unsigned int flags,
                      void *context);

// As mfa_scan() with mfa_collect_match() and `list`, but takes a database of any mode. So one call
// scans a whole buffer, where a stream would need two.
mfa_error_t mfa_scan_to_list(const mfa_database_t *db,
                             const char *data,
                             size_t length,
                             mfa_scratch_t *scratch,
                             mfa_match_list_t *list);

// Frees a description, saved bytes or an array of a list, with the misc allocator. NULL is
// allowed.
mfa_error_t mfa_free_misc(void *block);

// Finds the matches that PCRE2 would in one buffer, with a database of MFA_MODE_FIND. Each pattern
// has its own series of matches that do not overlap, unless `flags`, of MFA_FIND_ bits, asks for one
// series. `on_found`, which may be NULL, is called in order of `from` and then of the patterns.
//
// Gives MFA_SCAN_TERMINATED if the callback stopped the search.
mfa_error_t mfa_find(const mfa_database_t *db,
                     const char *data,
                     size_t length,
                     unsigned int flags,
                     mfa_scratch_t *scratch,
                     mfa_find_handler on_found,
                     void *context);

// Gives the number of capture groups in the pattern at index `pattern` of the compile, for a
// database of MFA_MODE_FIND. The whole match does not count as one.
mfa_error_t mfa_group_count(const mfa_database_t *db, size_t pattern, size_t *count);

// Gives the name of a pattern's group, or NULL if it has none. The string lies in the database.
// `group` is an index into the spans of a match, from 0 up to mfa_group_count().
mfa_error_t mfa_group_name(const mfa_database_t *db,
                           size_t pattern,
                           size_t group,
                           const char **name);

// Gives the number of a pattern's first group with this name, or MFA_INVALID if there is none.
mfa_error_t mfa_group_number(const mfa_database_t *db,
                             size_t pattern,
                             const char *name,
                             size_t *group);

// As mfa_find(), but appends the matches to `list`: the first `most` of them, or all if that is 0.
//
// With MFA_FIND_CHARACTERS, a span that starts or ends inside a character gives MFA_INVALID. That
// takes a pattern which is not in UTF-8 mode.
mfa_error_t mfa_find_to_list(const mfa_database_t *db,
                             const char *data,
                             size_t length,
                             unsigned int flags,
                             size_t most,
                             mfa_scratch_t *scratch,
                             mfa_found_list_t *list);

// Scans each of `items` as a buffer of its own, with a database of any mode, and appends the
// matches to `found`, growing it with the misc allocator.
//
// Gives MFA_INVALID if the layout does not cut the buffer into `count` items, or if an offset
// goes back or lies past its end. After any failure `found` holds what it held before.
mfa_error_t mfa_scan_items(const mfa_database_t *db,
                           const mfa_items_t *items,
                           mfa_scratch_t *scratch,
                           mfa_item_matches_t *found);

// Compiles `count` expressions and literals into one database, under `options`, which may be NULL.
// `mode`, `db` and `error` are as for mfa_compile_ext_multi().
mfa_error_t mfa_compile_patterns(const mfa_pattern_t *patterns,
                                 size_t count,
                                 unsigned int mode,
                                 const mfa_compile_options_t *options,
                                 mfa_database_t **db,
                                 mfa_compile_error_t **error);

// Makes a profile that has seen no traffic, for mfa_free_profile().
mfa_error_t mfa_alloc_profile(mfa_profile_t **profile);

// Adds a sample of traffic to a profile, which no other thread may be using.
mfa_error_t mfa_train_profile(mfa_profile_t *profile, const char *data, size_t length);

// Saves a profile. `*bytes` comes from the misc allocator, and is the caller's to free.
mfa_error_t mfa_serialize_profile(const mfa_profile_t *profile, char **bytes, size_t *length);

// Loads a saved profile, for mfa_free_profile(). Damaged and foreign bytes give MFA_INVALID.
mfa_error_t mfa_deserialize_profile(const char *bytes, size_t length, mfa_profile_t **profile);

// Frees a profile. NULL is allowed. Databases that were compiled with it do not need it.
mfa_error_t mfa_free_profile(mfa_profile_t *profile);

// Names the instruction set that scans use: "portable", "neon", "sse", "avx2" or "avx512". It is
// the CPU's best, unless the environment variable MFA_SIMD names a lower one. The string is static.
const char *mfa_simd_level(void);

// Checks a saved database and uses it where it lies, in a read-only mapped file for example. The
// bytes must stay as they are while `*db` is in use. Do not pass it to mfa_free_database().
//
// Gives MFA_BAD_ALIGN unless `bytes` is a multiple of 8, and MFA_DB_VERSION_ERROR if another
// revision of the engine saved it; mfa_deserialize_database() loads both.
mfa_error_t mfa_database_in_place(const char *bytes, size_t length, const mfa_database_t **db);

// Gives the mode of a database: MFA_MODE_BLOCK, MFA_MODE_STREAM or MFA_MODE_VECTORED, and with
// the first perhaps MFA_MODE_FIND.
mfa_error_t mfa_database_mode(const mfa_database_t *db, unsigned int *mode);

// Gives the budget that a database was compiled with: see mfa_compile_options_t.
mfa_error_t mfa_database_budget(const mfa_database_t *db,
                                unsigned long long *memory,
                                unsigned int *steps);

// Gives the bytes that a stream holds now beyond mfa_stream_size(). Only back-references and
// lookaround hold any, and never more than the budget.
mfa_error_t mfa_stream_held_size(const mfa_stream_t *stream, size_t *size);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MFA_H */
