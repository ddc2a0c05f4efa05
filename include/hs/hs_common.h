/* Error codes, databases and allocators. See hs.h. SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef HS_COMMON_H_
#define HS_COMMON_H_

#include <stdlib.h>

/* Clients write this before the names of their callbacks. */
#define HS_CDECL

#define HS_SUCCESS 0
#define HS_INVALID (-1)             /* null, wrong kind of handle, scratch too small, bad bytes */
#define HS_NOMEM (-2)               /* an allocation failed */
#define HS_SCAN_TERMINATED (-3)     /* the callback asked to stop */
#define HS_COMPILER_ERROR (-4)      /* the hs_compile_error_t says why */
#define HS_DB_VERSION_ERROR (-5)    /* saved by a newer release */
#define HS_DB_PLATFORM_ERROR (-6)   /* saved by libmfa with patterns that the stand-in refuses */
#define HS_DB_MODE_ERROR (-7)       /* compiled for another mode than the call's */
#define HS_BAD_ALIGN (-8)           /* a database's place is not a multiple of 8 */
#define HS_BAD_ALLOC (-9)           /* an allocator's result is not a multiple of 8 */
#define HS_SCRATCH_IN_USE (-10)     /* another call has the scratch */
#define HS_ARCH_ERROR (-11)         /* never returned */
#define HS_INSUFFICIENT_SPACE (-12) /* the caller's buffer is too small */
#define HS_UNKNOWN_ERROR (-13)      /* a fault inside the library */

#ifdef __cplusplus
extern "C" {
#endif

typedef int hs_error_t;
typedef struct hs_database hs_database_t;
typedef void *(*hs_alloc_t)(size_t size);
typedef void (*hs_free_t)(void *block);

/* "5.4.0 libmfa-" and libmfa's release. */
const char *hs_version(void);
hs_error_t hs_valid_platform(void);

hs_error_t hs_free_database(hs_database_t *db);
hs_error_t hs_database_size(const hs_database_t *db, size_t *size);
hs_error_t hs_stream_size(const hs_database_t *db, size_t *size);

/* `*info` and `*bytes` come from the misc allocator, and are the caller's to free. */
hs_error_t hs_database_info(const hs_database_t *db, char **info);
hs_error_t hs_serialize_database(const hs_database_t *db, char **bytes, size_t *length);
hs_error_t hs_serialized_database_info(const char *bytes, size_t length, char **info);
hs_error_t hs_deserialize_database(const char *bytes, size_t length, hs_database_t **db);

/* The first gives the size of the memory, aligned to 8, that the second loads into. */
hs_error_t hs_serialized_database_size(const char *bytes, size_t length, size_t *size);
hs_error_t hs_deserialize_database_at(const char *bytes, size_t length, hs_database_t *db);

/* The first sets the other four. NULL stands for malloc() or free(). */
hs_error_t hs_set_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_database_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_misc_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_scratch_allocator(hs_alloc_t alloc_func, hs_free_t free_func);
hs_error_t hs_set_stream_allocator(hs_alloc_t alloc_func, hs_free_t free_func);

#ifdef __cplusplus
}
#endif

#endif
