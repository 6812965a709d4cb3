// The whole runtime.
#pragma once

#include <unweave/arena.h>
#include <unweave/capability.h>
#include <unweave/clock.h>
#include <unweave/continuation.h>
#include <unweave/endpoint.h>
#include <unweave/event.h>
#include <unweave/file.h>
#include <unweave/firmware.h>
#include <unweave/heap.h>
#include <unweave/instruction.h>
#include <unweave/key.h>
#include <unweave/lifecycle.h>
#include <unweave/loop.h>
#include <unweave/machine.h>
#include <unweave/op.h>
#include <unweave/print.h>
#include <unweave/program.h>
#include <unweave/resource.h>
#include <unweave/ring.h>
#include <unweave/status.h>
#include <unweave/token.h>
#include <unweave/wait.h>
#include <unweave/waker.h>
