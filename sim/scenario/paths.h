// Paths, as the system follows them.
#pragma once

// `path` made absolute from `folder`, or from ours if that is NULL, with no `.` or `..` left. Links keep
// their names, but for one that a `..` leaves. The file need not exist. The caller frees the result.
char *path_from(const char *folder, const char *path);
