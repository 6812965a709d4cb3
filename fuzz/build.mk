# libFuzzer targets, under ASan and UBSan. docs/fuzzing.md says what each one does.
FUZZ_TARGETS :=
FUZZ_SECONDS := 60
FUZZ_CFLAGS := $(WARNINGS) -O2 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all

-include fuzz/simulator.mk
