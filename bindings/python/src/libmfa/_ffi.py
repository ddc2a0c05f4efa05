"""The C API in ctypes, from include/mfa.h by tools/generate_ffi.py. Do not edit."""

import ctypes as c
import sys
from pathlib import Path

_name = {"darwin": "libmfa.dylib", "win32": "mfa.dll"}.get(sys.platform, "libmfa.so")
_library = c.CDLL(str(Path(__file__).with_name(_name)))

MFA_FLAG_CASELESS = 1
MFA_FLAG_DOTALL = 2
MFA_FLAG_MULTILINE = 4
MFA_FLAG_SINGLEMATCH = 8
MFA_FLAG_ALLOWEMPTY = 16
MFA_FLAG_UTF8 = 32
MFA_FLAG_UCP = 64
MFA_FLAG_PREFILTER = 128
MFA_FLAG_SOM_LEFTMOST = 256
MFA_FLAG_COMBINATION = 512
MFA_FLAG_QUIET = 1024
MFA_FLAG_PASS_INVALID_UTF8 = 1 << 14
MFA_MODE_BLOCK = 1
MFA_MODE_NOSTREAM = 1
MFA_MODE_STREAM = 2
MFA_MODE_VECTORED = 4
MFA_MODE_FIND = 8
MFA_MODE_SOM_HORIZON_LARGE = 1 << 24
MFA_MODE_SOM_HORIZON_MEDIUM = 1 << 25
MFA_MODE_SOM_HORIZON_SMALL = 1 << 26
MFA_OFFSET_PAST_HORIZON = 2**64 - 1
MFA_MATCH_UNCONFIRMED = 1
MFA_EXT_FLAG_MIN_OFFSET = 1
MFA_EXT_FLAG_MAX_OFFSET = 2
MFA_EXT_FLAG_MIN_LENGTH = 4
MFA_EXT_FLAG_EDIT_DISTANCE = 8
MFA_EXT_FLAG_HAMMING_DISTANCE = 16
MFA_COMPILE_SYNTAX = 1
MFA_COMPILE_UNSUPPORTED = 2
MFA_COMPILE_MATCHES_EMPTY = 3
MFA_COMPILE_INVALID_ARGUMENT = 4
MFA_COMPILE_LIMIT = 5
MFA_COMPILE_COMBINATION = 6
MFA_COMPILE_NEEDS_CONFIRMATION = 7
MFA_COMPILE_OUT_OF_MEMORY = 8
MFA_CPU_FEATURES_AVX2 = 4
MFA_CPU_FEATURES_AVX512 = 8
MFA_CPU_FEATURES_AVX512VBMI = 16
MFA_TUNE_FAMILY_GENERIC = 0
MFA_TUNE_FAMILY_SNB = 1
MFA_TUNE_FAMILY_IVB = 2
MFA_TUNE_FAMILY_HSW = 3
MFA_TUNE_FAMILY_SLM = 4
MFA_TUNE_FAMILY_BDW = 5
MFA_TUNE_FAMILY_SKL = 6
MFA_TUNE_FAMILY_SKX = 7
MFA_TUNE_FAMILY_GLM = 8
MFA_TUNE_FAMILY_ICL = 9
MFA_TUNE_FAMILY_ICX = 10
MFA_FIND_GROUPS = 1
MFA_FIND_FIRST = 2
MFA_FIND_LONGEST = 4
MFA_FIND_INDEX = 64
MFA_FIND_CHARACTERS = 128
MFA_ITEMS_SEPARATED = 1
MFA_ITEMS_OFFSETS_32 = 2
MFA_ITEMS_OFFSETS_64 = 3
MFA_ITEMS_FIXED = 4
MFA_ITEMS_PADDED = 5
MFA_ITEMS_OBJECTS = 6
MFA_FLAG_LITERAL = 1 << 30
MFA_OPTION_PROFILE = 1
MFA_OPTION_COMPILE_MEMORY = 2
MFA_OPTION_BUDGET_MEMORY = 4
MFA_OPTION_BUDGET_STEPS = 8
MFA_OPTION_REFUSE_UNCONFIRMED = 16
MFA_SUCCESS = 0
MFA_INVALID = -1
MFA_NOMEM = -2
MFA_SCAN_TERMINATED = -3
MFA_COMPILER_ERROR = -4
MFA_DB_VERSION_ERROR = -5
MFA_DB_PLATFORM_ERROR = -6
MFA_DB_MODE_ERROR = -7
MFA_BAD_ALIGN = -8
MFA_BAD_ALLOC = -9
MFA_SCRATCH_IN_USE = -10
MFA_ARCH_ERROR = -11
MFA_INSUFFICIENT_SPACE = -12
MFA_UNKNOWN_ERROR = -13


class mfa_platform_info_t(c.Structure):
    _fields_ = [
        ("tune", c.c_uint),
        ("cpu_features", c.c_ulonglong),
        ("reserved1", c.c_ulonglong),
        ("reserved2", c.c_ulonglong),
    ]


class mfa_compile_error_t(c.Structure):
    _fields_ = [
        ("message", c.c_char_p),
        ("expression", c.c_int),
        ("code", c.c_int),
        ("offset", c.c_size_t),
    ]


class mfa_expr_ext_t(c.Structure):
    _fields_ = [
        ("flags", c.c_ulonglong),
        ("min_offset", c.c_ulonglong),
        ("max_offset", c.c_ulonglong),
        ("min_length", c.c_ulonglong),
        ("edit_distance", c.c_uint),
        ("hamming_distance", c.c_uint),
    ]


class mfa_expr_info_t(c.Structure):
    _fields_ = [
        ("min_width", c.c_uint),
        ("max_width", c.c_uint),
        ("unordered_matches", c.c_byte),
        ("matches_at_eod", c.c_byte),
        ("matches_only_at_eod", c.c_byte),
    ]


mfa_alloc_t = c.CFUNCTYPE(c.c_void_p, c.c_size_t)

mfa_free_t = c.CFUNCTYPE(None, c.c_void_p)

mfa_match_event_handler = c.CFUNCTYPE(
    c.c_int, c.c_uint, c.c_ulonglong, c.c_ulonglong, c.c_uint, c.c_void_p
)


class mfa_match_t(c.Structure):
    _fields_ = [
        ("id", c.c_uint),
        ("flags", c.c_uint),
        ("from", c.c_ulonglong),
        ("to", c.c_ulonglong),
    ]


class mfa_match_list_t(c.Structure):
    _fields_ = [
        ("matches", c.POINTER(mfa_match_t)),
        ("count", c.c_size_t),
        ("capacity", c.c_size_t),
        ("error", c.c_int),
        ("batch", c.c_size_t),
        ("on_batch", c.CFUNCTYPE(c.c_int, c.c_void_p)),
    ]


class mfa_span_t(c.Structure):
    _fields_ = [
        ("from", c.c_size_t),
        ("to", c.c_size_t),
    ]


mfa_find_handler = c.CFUNCTYPE(
    c.c_int, c.c_uint, c.POINTER(mfa_span_t), c.c_size_t, c.c_uint, c.c_void_p
)


class mfa_found_list_t(c.Structure):
    _fields_ = [
        ("words", c.POINTER(c.c_size_t)),
        ("count", c.c_size_t),
        ("capacity", c.c_size_t),
    ]


class mfa_objects_t(c.Structure):
    _fields_ = [
        ("addresses", c.POINTER(c.c_size_t)),
        ("tag", c.c_size_t),
        ("tag_at", c.c_size_t),
        ("length_at", c.c_size_t),
        ("bytes_at", c.c_size_t),
    ]


class mfa_items_t(c.Structure):
    _fields_ = [
        ("data", c.c_char_p),
        ("length", c.c_size_t),
        ("count", c.c_size_t),
        ("layout", c.c_uint),
        ("separator", c.c_uint),
        ("offsets", c.c_void_p),
        ("validity", c.c_void_p),
        ("first_bit", c.c_size_t),
        ("objects", c.POINTER(mfa_objects_t)),
    ]


class mfa_item_matches_t(c.Structure):
    _fields_ = [
        ("matches", c.POINTER(mfa_match_t)),
        ("items", c.POINTER(c.c_size_t)),
        ("count", c.c_size_t),
        ("capacity", c.c_size_t),
        ("scanned", c.c_size_t),
    ]


class mfa_pattern_t(c.Structure):
    _fields_ = [
        ("expression", c.c_char_p),
        ("length", c.c_size_t),
        ("id", c.c_uint),
        ("flags", c.c_uint),
        ("ext", c.POINTER(mfa_expr_ext_t)),
    ]


class mfa_compile_options_t(c.Structure):
    _fields_ = [
        ("flags", c.c_ulonglong),
        ("profile", c.c_void_p),
        ("compile_memory", c.c_size_t),
        ("budget_memory", c.c_ulonglong),
        ("budget_steps", c.c_uint),
    ]


mfa_compile = _library.mfa_compile
mfa_compile.restype = c.c_int
mfa_compile.argtypes = [
    c.c_void_p,
    c.c_uint,
    c.c_uint,
    c.POINTER(mfa_platform_info_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_compile_multi = _library.mfa_compile_multi
mfa_compile_multi.restype = c.c_int
mfa_compile_multi.argtypes = [
    c.POINTER(c.c_void_p),
    c.POINTER(c.c_uint),
    c.POINTER(c.c_uint),
    c.c_uint,
    c.c_uint,
    c.POINTER(mfa_platform_info_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_compile_ext_multi = _library.mfa_compile_ext_multi
mfa_compile_ext_multi.restype = c.c_int
mfa_compile_ext_multi.argtypes = [
    c.POINTER(c.c_void_p),
    c.POINTER(c.c_uint),
    c.POINTER(c.c_uint),
    c.POINTER(c.POINTER(mfa_expr_ext_t)),
    c.c_uint,
    c.c_uint,
    c.POINTER(mfa_platform_info_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_compile_lit = _library.mfa_compile_lit
mfa_compile_lit.restype = c.c_int
mfa_compile_lit.argtypes = [
    c.c_void_p,
    c.c_uint,
    c.c_size_t,
    c.c_uint,
    c.POINTER(mfa_platform_info_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_compile_lit_multi = _library.mfa_compile_lit_multi
mfa_compile_lit_multi.restype = c.c_int
mfa_compile_lit_multi.argtypes = [
    c.POINTER(c.c_void_p),
    c.POINTER(c.c_uint),
    c.POINTER(c.c_uint),
    c.POINTER(c.c_size_t),
    c.c_uint,
    c.c_uint,
    c.POINTER(mfa_platform_info_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_free_compile_error = _library.mfa_free_compile_error
mfa_free_compile_error.restype = c.c_int
mfa_free_compile_error.argtypes = [c.POINTER(mfa_compile_error_t)]

mfa_expression_info = _library.mfa_expression_info
mfa_expression_info.restype = c.c_int
mfa_expression_info.argtypes = [
    c.c_void_p,
    c.c_uint,
    c.POINTER(c.POINTER(mfa_expr_info_t)),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_expression_ext_info = _library.mfa_expression_ext_info
mfa_expression_ext_info.restype = c.c_int
mfa_expression_ext_info.argtypes = [
    c.c_void_p,
    c.c_uint,
    c.POINTER(mfa_expr_ext_t),
    c.POINTER(c.POINTER(mfa_expr_info_t)),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_free_database = _library.mfa_free_database
mfa_free_database.restype = c.c_int
mfa_free_database.argtypes = [c.c_void_p]

mfa_database_size = _library.mfa_database_size
mfa_database_size.restype = c.c_int
mfa_database_size.argtypes = [c.c_void_p, c.POINTER(c.c_size_t)]

mfa_database_info = _library.mfa_database_info
mfa_database_info.restype = c.c_int
mfa_database_info.argtypes = [c.c_void_p, c.POINTER(c.c_void_p)]

mfa_serialize_database = _library.mfa_serialize_database
mfa_serialize_database.restype = c.c_int
mfa_serialize_database.argtypes = [c.c_void_p, c.POINTER(c.c_void_p), c.POINTER(c.c_size_t)]

mfa_deserialize_database = _library.mfa_deserialize_database
mfa_deserialize_database.restype = c.c_int
mfa_deserialize_database.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_void_p)]

mfa_deserialize_database_at = _library.mfa_deserialize_database_at
mfa_deserialize_database_at.restype = c.c_int
mfa_deserialize_database_at.argtypes = [c.c_void_p, c.c_size_t, c.c_void_p]

mfa_serialized_database_size = _library.mfa_serialized_database_size
mfa_serialized_database_size.restype = c.c_int
mfa_serialized_database_size.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_size_t)]

mfa_serialized_database_info = _library.mfa_serialized_database_info
mfa_serialized_database_info.restype = c.c_int
mfa_serialized_database_info.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_void_p)]

mfa_version = _library.mfa_version
mfa_version.restype = c.c_char_p
mfa_version.argtypes = []

mfa_valid_platform = _library.mfa_valid_platform
mfa_valid_platform.restype = c.c_int
mfa_valid_platform.argtypes = []

mfa_populate_platform = _library.mfa_populate_platform
mfa_populate_platform.restype = c.c_int
mfa_populate_platform.argtypes = [c.POINTER(mfa_platform_info_t)]

mfa_set_allocator = _library.mfa_set_allocator
mfa_set_allocator.restype = c.c_int
mfa_set_allocator.argtypes = [c.c_void_p, c.c_void_p]

mfa_set_database_allocator = _library.mfa_set_database_allocator
mfa_set_database_allocator.restype = c.c_int
mfa_set_database_allocator.argtypes = [c.c_void_p, c.c_void_p]

mfa_set_misc_allocator = _library.mfa_set_misc_allocator
mfa_set_misc_allocator.restype = c.c_int
mfa_set_misc_allocator.argtypes = [c.c_void_p, c.c_void_p]

mfa_set_scratch_allocator = _library.mfa_set_scratch_allocator
mfa_set_scratch_allocator.restype = c.c_int
mfa_set_scratch_allocator.argtypes = [c.c_void_p, c.c_void_p]

mfa_set_stream_allocator = _library.mfa_set_stream_allocator
mfa_set_stream_allocator.restype = c.c_int
mfa_set_stream_allocator.argtypes = [c.c_void_p, c.c_void_p]

mfa_alloc_scratch = _library.mfa_alloc_scratch
mfa_alloc_scratch.restype = c.c_int
mfa_alloc_scratch.argtypes = [c.c_void_p, c.POINTER(c.c_void_p)]

mfa_clone_scratch = _library.mfa_clone_scratch
mfa_clone_scratch.restype = c.c_int
mfa_clone_scratch.argtypes = [c.c_void_p, c.POINTER(c.c_void_p)]

mfa_scratch_size = _library.mfa_scratch_size
mfa_scratch_size.restype = c.c_int
mfa_scratch_size.argtypes = [c.c_void_p, c.POINTER(c.c_size_t)]

mfa_free_scratch = _library.mfa_free_scratch
mfa_free_scratch.restype = c.c_int
mfa_free_scratch.argtypes = [c.c_void_p]

mfa_scan = _library.mfa_scan
mfa_scan.restype = c.c_int
mfa_scan.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_uint,
    c.c_void_p,
    c.c_void_p,
    c.c_void_p,
]

mfa_scan_vector = _library.mfa_scan_vector
mfa_scan_vector.restype = c.c_int
mfa_scan_vector.argtypes = [
    c.c_void_p,
    c.POINTER(c.c_void_p),
    c.POINTER(c.c_size_t),
    c.c_uint,
    c.c_uint,
    c.c_void_p,
    c.c_void_p,
    c.c_void_p,
]

mfa_stream_size = _library.mfa_stream_size
mfa_stream_size.restype = c.c_int
mfa_stream_size.argtypes = [c.c_void_p, c.POINTER(c.c_size_t)]

mfa_open_stream = _library.mfa_open_stream
mfa_open_stream.restype = c.c_int
mfa_open_stream.argtypes = [c.c_void_p, c.c_uint, c.POINTER(c.c_void_p)]

mfa_scan_stream = _library.mfa_scan_stream
mfa_scan_stream.restype = c.c_int
mfa_scan_stream.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_uint,
    c.c_void_p,
    c.c_void_p,
    c.c_void_p,
]

mfa_close_stream = _library.mfa_close_stream
mfa_close_stream.restype = c.c_int
mfa_close_stream.argtypes = [c.c_void_p, c.c_void_p, c.c_void_p, c.c_void_p]

mfa_reset_stream = _library.mfa_reset_stream
mfa_reset_stream.restype = c.c_int
mfa_reset_stream.argtypes = [c.c_void_p, c.c_uint, c.c_void_p, c.c_void_p, c.c_void_p]

mfa_copy_stream = _library.mfa_copy_stream
mfa_copy_stream.restype = c.c_int
mfa_copy_stream.argtypes = [c.POINTER(c.c_void_p), c.c_void_p]

mfa_reset_and_copy_stream = _library.mfa_reset_and_copy_stream
mfa_reset_and_copy_stream.restype = c.c_int
mfa_reset_and_copy_stream.argtypes = [c.c_void_p, c.c_void_p, c.c_void_p, c.c_void_p, c.c_void_p]

mfa_compress_stream = _library.mfa_compress_stream
mfa_compress_stream.restype = c.c_int
mfa_compress_stream.argtypes = [c.c_void_p, c.c_void_p, c.c_size_t, c.POINTER(c.c_size_t)]

mfa_expand_stream = _library.mfa_expand_stream
mfa_expand_stream.restype = c.c_int
mfa_expand_stream.argtypes = [c.c_void_p, c.POINTER(c.c_void_p), c.c_void_p, c.c_size_t]

mfa_reset_and_expand_stream = _library.mfa_reset_and_expand_stream
mfa_reset_and_expand_stream.restype = c.c_int
mfa_reset_and_expand_stream.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_void_p,
    c.c_void_p,
    c.c_void_p,
]

mfa_collect_match = _library.mfa_collect_match
mfa_collect_match.restype = c.c_int
mfa_collect_match.argtypes = [c.c_uint, c.c_ulonglong, c.c_ulonglong, c.c_uint, c.c_void_p]

mfa_scan_to_list = _library.mfa_scan_to_list
mfa_scan_to_list.restype = c.c_int
mfa_scan_to_list.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_void_p,
    c.POINTER(mfa_match_list_t),
]

mfa_free_misc = _library.mfa_free_misc
mfa_free_misc.restype = c.c_int
mfa_free_misc.argtypes = [c.c_void_p]

mfa_find = _library.mfa_find
mfa_find.restype = c.c_int
mfa_find.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_uint,
    c.c_void_p,
    c.c_void_p,
    c.c_void_p,
]

mfa_group_count = _library.mfa_group_count
mfa_group_count.restype = c.c_int
mfa_group_count.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_size_t)]

mfa_group_name = _library.mfa_group_name
mfa_group_name.restype = c.c_int
mfa_group_name.argtypes = [c.c_void_p, c.c_size_t, c.c_size_t, c.POINTER(c.c_void_p)]

mfa_group_number = _library.mfa_group_number
mfa_group_number.restype = c.c_int
mfa_group_number.argtypes = [c.c_void_p, c.c_size_t, c.c_void_p, c.POINTER(c.c_size_t)]

mfa_find_to_list = _library.mfa_find_to_list
mfa_find_to_list.restype = c.c_int
mfa_find_to_list.argtypes = [
    c.c_void_p,
    c.c_void_p,
    c.c_size_t,
    c.c_uint,
    c.c_size_t,
    c.c_void_p,
    c.POINTER(mfa_found_list_t),
]

mfa_scan_items = _library.mfa_scan_items
mfa_scan_items.restype = c.c_int
mfa_scan_items.argtypes = [
    c.c_void_p,
    c.POINTER(mfa_items_t),
    c.c_void_p,
    c.POINTER(mfa_item_matches_t),
]

mfa_compile_patterns = _library.mfa_compile_patterns
mfa_compile_patterns.restype = c.c_int
mfa_compile_patterns.argtypes = [
    c.POINTER(mfa_pattern_t),
    c.c_size_t,
    c.c_uint,
    c.POINTER(mfa_compile_options_t),
    c.POINTER(c.c_void_p),
    c.POINTER(c.POINTER(mfa_compile_error_t)),
]

mfa_alloc_profile = _library.mfa_alloc_profile
mfa_alloc_profile.restype = c.c_int
mfa_alloc_profile.argtypes = [c.POINTER(c.c_void_p)]

mfa_train_profile = _library.mfa_train_profile
mfa_train_profile.restype = c.c_int
mfa_train_profile.argtypes = [c.c_void_p, c.c_void_p, c.c_size_t]

mfa_serialize_profile = _library.mfa_serialize_profile
mfa_serialize_profile.restype = c.c_int
mfa_serialize_profile.argtypes = [c.c_void_p, c.POINTER(c.c_void_p), c.POINTER(c.c_size_t)]

mfa_deserialize_profile = _library.mfa_deserialize_profile
mfa_deserialize_profile.restype = c.c_int
mfa_deserialize_profile.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_void_p)]

mfa_free_profile = _library.mfa_free_profile
mfa_free_profile.restype = c.c_int
mfa_free_profile.argtypes = [c.c_void_p]

mfa_simd_level = _library.mfa_simd_level
mfa_simd_level.restype = c.c_char_p
mfa_simd_level.argtypes = []

mfa_database_in_place = _library.mfa_database_in_place
mfa_database_in_place.restype = c.c_int
mfa_database_in_place.argtypes = [c.c_void_p, c.c_size_t, c.POINTER(c.c_void_p)]

mfa_database_mode = _library.mfa_database_mode
mfa_database_mode.restype = c.c_int
mfa_database_mode.argtypes = [c.c_void_p, c.POINTER(c.c_uint)]

mfa_database_budget = _library.mfa_database_budget
mfa_database_budget.restype = c.c_int
mfa_database_budget.argtypes = [c.c_void_p, c.POINTER(c.c_ulonglong), c.POINTER(c.c_uint)]

mfa_stream_held_size = _library.mfa_stream_held_size
mfa_stream_held_size.restype = c.c_int
mfa_stream_held_size.argtypes = [c.c_void_p, c.POINTER(c.c_size_t)]
