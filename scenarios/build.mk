.PHONY: test-scenarios mutants demo

test-scenarios: all
	$(UNWEAVE) run scenarios --out $(BUILD)/reports

mutants: packages
	@$(MAKE) $(PARALLEL) all
	python3 scripts/mutants.py

demo:
	@scripts/install-packages product
	@$(MAKE) $(PARALLEL) --silent all
	@scripts/demo $(UNWEAVE)
