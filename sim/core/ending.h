// What is checked when the program exits.
#pragma once

// Fails the schedule unless the status, the output and the files are as expected, and nothing has leaked.
void ending_check(int status);
