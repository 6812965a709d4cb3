// Carries out one of the command's requests, in a worker.
#pragma once

#include "core/channel.h"

void driver_answer(const struct request *request);
