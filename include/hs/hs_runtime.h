/* Scratch, scans and streams. See hs.h. SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef HS_RUNTIME_H_
#define HS_RUNTIME_H_

#include "hs_common.h"

/* The `from` of a match that started beyond the horizon. */
#define HS_OFFSET_PAST_HORIZON 0xffffffffffffffffULL

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hs_scratch hs_scratch_t;
typedef struct hs_stream hs_stream_t;

/* Called for each match. Any result but 0 stops the scan. */
typedef int (*match_event_handler)(unsigned int id, unsigned long long from, unsigned long long to,
                                   unsigned int flags, void *context);

/* Makes a scratch if `*scratch` is NULL, and otherwise grows it to serve `db` too. */
hs_error_t hs_alloc_scratch(const hs_database_t *db, hs_scratch_t **scratch);
hs_error_t hs_clone_scratch(const hs_scratch_t *src, hs_scratch_t **dest);
hs_error_t hs_scratch_size(const hs_scratch_t *scratch, size_t *size);
hs_error_t hs_free_scratch(hs_scratch_t *scratch);

/* One for each mode. `flags` is unused. */
hs_error_t hs_scan(const hs_database_t *db, const char *data, unsigned int length,
                   unsigned int flags, hs_scratch_t *scratch, match_event_handler on_match,
                   void *context);
hs_error_t hs_scan_vector(const hs_database_t *db, const char *const *data,
                          const unsigned int *lengths, unsigned int count, unsigned int flags,
                          hs_scratch_t *scratch, match_event_handler on_match, void *context);
hs_error_t hs_scan_stream(hs_stream_t *stream, const char *data, unsigned int length,
                          unsigned int flags, hs_scratch_t *scratch, match_event_handler on_match,
                          void *context);

/* Each makes a new stream. */
hs_error_t hs_open_stream(const hs_database_t *db, unsigned int flags, hs_stream_t **stream);
hs_error_t hs_copy_stream(hs_stream_t **to, const hs_stream_t *from);
hs_error_t hs_expand_stream(const hs_database_t *db, hs_stream_t **stream, const char *saved,
                            size_t length);

/* Each first reports the matches that the end of data makes. With no callback, `scratch` may be
 * NULL. */
hs_error_t hs_close_stream(hs_stream_t *stream, hs_scratch_t *scratch, match_event_handler on_match,
                           void *context);
hs_error_t hs_reset_stream(hs_stream_t *stream, unsigned int flags, hs_scratch_t *scratch,
                           match_event_handler on_match, void *context);
hs_error_t hs_reset_and_copy_stream(hs_stream_t *to, const hs_stream_t *from, hs_scratch_t *scratch,
                                    match_event_handler on_match, void *context);
hs_error_t hs_reset_and_expand_stream(hs_stream_t *stream, const char *saved, size_t length,
                                      hs_scratch_t *scratch, match_event_handler on_match,
                                      void *context);

/* Sets `*used` to the bytes needed, and gives HS_INSUFFICIENT_SPACE if `space` is less. */
hs_error_t hs_compress_stream(const hs_stream_t *stream, char *saved, size_t space, size_t *used);

#ifdef __cplusplus
}
#endif

#endif
