/* Maps a file for reading only, on Windows and on Unix. Include it after check.h. */
#ifdef _WIN32
#include <windows.h>

static inline char *map_file(const char *path, size_t length) {
    HANDLE file = CreateFileA(path, GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
    HANDLE mapping = CreateFileMappingA(file, NULL, PAGE_READONLY, 0, 0, NULL);
    char *map = MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, length);
    CHECK(map && CloseHandle(mapping) && CloseHandle(file));
    return map;
}

static inline void unmap_file(char *map, size_t length) { (void)length, UnmapViewOfFile(map); }
#else
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static inline char *map_file(const char *path, size_t length) {
    int file = open(path, O_RDONLY);
    char *map = mmap(NULL, length, PROT_READ, MAP_SHARED, file, 0);
    CHECK(map != MAP_FAILED && close(file) == 0);
    return map;
}

static inline void unmap_file(char *map, size_t length) { munmap(map, length); }
#endif
