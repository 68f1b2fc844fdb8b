# Included by the Makefile.

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

INSTALLER = env DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' SYSCONFDIR='$(SYSCONFDIR)' \
	UNITDIR='$(UNITDIR)' packaging/install.sh

.PHONY: install uninstall deb image

install: all ## Install under PREFIX= (/usr/local), staged in DESTDIR=
	@$(INSTALLER) $(BUILD)/tusk

uninstall: ## Remove what install put there, but the configuration
	@$(INSTALLER) --remove

deb: all ## Build the Debian package into build/
	@scripts/install-packages.sh deb
	@packaging/build-deb.sh $(BUILD)/tusk $(BUILD)

image: all ## Build a container image into build/, from this machine's files alone
	@scripts/install-packages.sh deb image
	@packaging/build-image.sh $(BUILD)/tusk $(BUILD)
