package main

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/nearsight/nearsight/internal/app/render"
)

// runningFlags are the flags of the command that runs. They are set before it starts.
var runningFlags = new(pflag.FlagSet)

// tidy makes a message fit to show: one line, with no password, and with flags in place of options.
func tidy(message string) string {
	return render.Printable(optionsAsFlags(hidePasswords(message), runningFlags))
}

const quotedText = `"(?:[^"\\]|\\.)*"`

var (
	// Quoted text is matched so that it is passed over: it is the user's, and may hold anything.
	optionOrQuoted = regexp.MustCompile(quotedText + "|`([a-z][a-z0-9-]*)(?:=(" + quotedText + "|[^`\"]+))?`")
	shellWord      = regexp.MustCompile(`^[\w@%+:,./-]+$`)
)

// optionsAsFlags rewrites the options that the library's messages name in backticks, alone or with a
// value, as flags that can be pasted into a shell. An option that is not one of the flags stays.
func optionsAsFlags(message string, flags *pflag.FlagSet) string {
	return optionOrQuoted.ReplaceAllStringFunc(message, func(match string) string {
		parts := optionOrQuoted.FindStringSubmatch(match)
		flag, value := flags.Lookup(parts[1]), parts[2]
		switch {
		case flag == nil:
			return match
		case value == "":
			return "--" + flag.Name
		case flag.NoOptDefVal != "": // A switch takes a value only after an equals sign.
			return "--" + flag.Name + "=" + value
		}
		if text, err := strconv.Unquote(value); err == nil && value[0] == '"' {
			value = text
		}
		if !shellWord.MatchString(value) {
			value = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
		}
		return "--" + flag.Name + " " + value
	})
}

var (
	// A password may hold a raw @ or /, so everything up to the last @ of the word goes.
	// One slash before the user is enough, since the scheme may be mistyped.
	userPassword   = regexp.MustCompile(`(/[^\s:/@]*:)\S*@`)
	secretArgument = regexp.MustCompile(`(?i)\b((?:ssl)?password|apikey|bearertoken|authtoken)=[^\s&"]+`)
)

// hidePasswords is for messages that quote an argument, which may be a URL in the wrong place.
func hidePasswords(message string) string {
	message = userPassword.ReplaceAllString(message, "${1}xxxxx@")
	return secretArgument.ReplaceAllString(message, "${1}=xxxxx")
}
