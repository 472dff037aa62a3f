# What both scripts/install and the Debian package do to a server. `root` is empty, unless the files are only staged.
#
# Python reads a module when it first needs it, so a running service must keep its own files through an upgrade. Each
# release therefore has a folder of its own, and the link `current` says which one a new process gets.

fail() { echo "dispatchctl: $1" >&2; exit "${2:-1}"; }
has_systemd() { [ -z "$root" ] && [ -d /run/systemd/system ]; }

# Usage: make_account SYSUSERS_FILE TMPFILES_FILE
make_account() {
    keys=$root/var/lib/dispatchctl/.ssh
    [ ! -L "$keys" ] || fail "$keys is a link; make it a folder, and run this again"
    install -d -m 755 "$keys"
    [ -z "$root" ] || return 0
    systemd-sysusers "$1"
    # systemd-tmpfiles would do the same, but not in a chroot.
    grep '^d ' "$2" | while read -r _ folder mode user group; do
        install -d -m "$mode" -o "$user" -g "$group" "$folder"
    done
    # sshd reads authorized_keys as the account, which must not be able to change it.
    for file in "$keys"/authorized_keys*; do
        if [ -f "$file" ] && [ ! -L "$file" ]; then chown -h root:root "$file" && chmod 644 "$file"; fi
    done
}

# Usage: back_up RELEASE. The new release checks the configuration, and copies the database without migrating it.
back_up() {
    copy=$("$1/bin/python" -I -m dispatchctl --config "$root/etc/dispatchctl" \
        db archive "$root/var/backups/dispatchctl" --upgrade) || return 1
    echo "backed up to $copy"
}

# Usage: switch_to RELEASE LINK [COMMAND]. COMMAND runs at the moment of the switch.
#
# The new release may migrate the database, so no old service may outlive the start of a new one. The old listener is
# the last to stop. Its socket unit stays up, and keeps 112's connections waiting until the new listener answers them.
#
# In between, the listener takes alarms that nobody pages. So the services are started again whatever fails, and if this
# script is killed, systemd starts them, on the release that the link then names.
switch_to() (
    trap '' HUP INT TERM PIPE
    if has_systemd; then
        running='' resume=true
        for unit in dispatchctl-listen dispatchctl-page dispatchctl-probe dispatchctl-board; do
            case $(systemctl is-active $unit) in active | activating | reloading) running="$running $unit" ;; esac
        done
        others=${running# dispatchctl-listen}
        # They are stopped a second time in case something has started them before the link moved.
        [ -z "$others" ] || resume="systemctl stop$others"
        # A message that is waiting starts the listener again at once, which systemctl reports as a failed stop.
        [ "$running" = "$others" ] || resume="$resume; systemctl stop dispatchctl-listen 2>/dev/null"
        if systemctl -q is-active dispatchctl.target; then running="$running dispatchctl.service dispatchctl-backup.timer"; fi
        if [ -n "$running" ]; then
            resume="$resume; systemctl start$running"
            run_unless_finished "systemctl daemon-reload; $resume"
        fi
        trap finish_switch EXIT
        # shellcheck disable=SC2086
        [ -z "$others" ] || systemctl stop $others
    fi
    ln -sfn "$(basename "$1")" "$2.new"
    mv -T "$2.new" "$2"
    ${3:-}
    # A neighbour's `failover serve` belongs to sshd, and runs the old release until it sees this file change.
    touch -c "$root/etc/dispatchctl/node.yaml"
)

finish_switch() {
    systemctl daemon-reload && is_reloaded=yes || is_reloaded=''
    sh -c "$resume" || fail "a service does not start; see: systemctl status$running"
    rm -f "$unfinished"
    [ -n "$is_reloaded" ] || fail "systemd has not read the new units; run this again"
}

# Usage: run_unless_finished COMMANDS. A unit waits for our lock on a file, and runs them unless we have removed that file.
unfinished=/run/dispatchctl-switch.$$
run_unless_finished() {
    install -m 600 /dev/null "$unfinished"
    exec 9<"$unfinished"
    flock 9
    systemd-run --quiet --collect --description='dispatchctl: ends an upgrade that is killed' \
        /bin/sh -c "{ flock -w 600 0; rm $unfinished; } 2>/dev/null <$unfinished || exit 0; $1" ||
        echo "dispatchctl: warning: systemd-run failed; if this upgrade is killed, restart dispatchctl.target yourself" >&2
}

stop_for_good() {
    has_systemd || return 0
    systemctl -q disable dispatchctl.target dispatchctl-board.service dispatchctl-backup.timer dispatchctl-upkeep.timer \
        dispatchctl-export.timer || true
    systemctl stop dispatchctl.target dispatchctl.service 'dispatchctl-*' || true
}

# These are what scripts/install puts under /usr/local.
remove_local_files() {
    set -- "$root/usr/local"
    rm -rf "$1/bin/dispatchctl" "$1/share/dispatchctl" "$1"/lib/systemd/system/dispatchctl* "$1"/share/man/man?/dispatchctl* \
        "$1/lib/sysusers.d/dispatchctl.conf" "$1/lib/tmpfiles.d/dispatchctl.conf" \
        "$1/share/bash-completion/completions/dispatchctl" "$1/share/zsh/site-functions/_dispatchctl"
}
