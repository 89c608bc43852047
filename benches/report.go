package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
)

// Group is the runs of one case.
type Group []Result

// Figure is one column of the table. NaN means that it does not apply.
type Figure struct {
	title, format string
	of            func(Result) float64
}

var (
	readyTime = Figure{"All ready", "%.1f s", Result.secondsUntilReady}
	memory    = Figure{"Peak memory", "%.1f MiB", ofProcess(func(r Result) float64 { return r.PeakMiB })}
	cpu       = Figure{"CPU a renewal", "%.2f ms", perRenewal(func(r Result) float64 { return r.CPUSeconds * 1000 })}
	apiCalls  = Figure{"API calls a renewal", "%.2f", perRenewal(func(r Result) float64 { return float64(r.Calls.total()) })}
	expired   = Figure{"Secrets ever expired", "%.0f", ofProcess(func(r Result) float64 { return float64(r.Expired) })}
)

func (calls Calls) total() int { return calls.Reads + calls.Writes + calls.Events }

func (result Result) secondsUntilReady() float64 {
	if result.Late > 0 {
		return math.Inf(1)
	}
	return result.ReadySeconds
}

func ofProcess(value func(Result) float64) func(Result) float64 {
	return func(result Result) float64 {
		if result.Subject == "bare" {
			return math.NaN()
		}
		return value(result)
	}
}

func perRenewal(value func(Result) float64) func(Result) float64 {
	return func(result Result) float64 {
		if result.Renewals == 0 {
			return math.NaN()
		}
		return value(result) / float64(result.Renewals)
	}
}

func (group Group) median(figure Figure) float64 {
	var values []float64
	for _, result := range group {
		values = append(values, figure.of(result))
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (group Group) text(figure Figure) string {
	switch median := group.median(figure); {
	case math.IsNaN(median):
		return ""
	case math.IsInf(median, 1):
		return fmt.Sprintf("over %d s", group[0].Patience)
	default:
		return fmt.Sprintf(figure.format, median)
	}
}

func readGroups(path string) (groups []Group, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	for decoder := json.NewDecoder(file); decoder.More(); {
		var result Result
		if err := decoder.Decode(&result); err != nil {
			return nil, err
		}
		if at := slices.IndexFunc(groups, func(group Group) bool { return group[0].Case == result.Case }); at >= 0 {
			groups[at] = append(groups[at], result)
		} else {
			groups = append(groups, Group{result})
		}
	}
	return groups, nil
}

// summarize prints the medians as a Markdown table, and then what does not fit in one.
func summarize(path, plotPath string) error {
	groups, err := readGroups(path)
	if err != nil {
		return err
	}
	figures := []Figure{readyTime, memory, cpu, apiCalls, expired}
	row := func(first, second string, cell func(Figure) string) {
		cells := []string{first, second}
		for _, figure := range figures {
			cells = append(cells, cell(figure))
		}
		fmt.Printf("| %s |\n", strings.Join(cells, " | "))
	}
	row("Case", "Runs", func(figure Figure) string { return figure.title })
	row("---", "---", func(Figure) string { return "---" })
	for _, group := range groups {
		row(group[0].Case, fmt.Sprint(len(group)), group.text)
	}
	fmt.Println()
	for _, result := range slices.Concat(groups...) {
		if samples := result.ResidentMiB; result.Hold >= 300 {
			fmt.Printf("%s: %.1f MiB resident a quarter of the way in, %.1f halfway, %.1f at the end.\n",
				result.Case, samples[len(samples)/4], samples[len(samples)/2], samples[len(samples)-1])
		}
		if result.Late > 0 {
			fmt.Printf("%s: %d were not ready after %d s, and %d at the end. It made %.0f requests a second.\n",
				result.Case, result.Late, result.Patience, result.NeverReady, float64(result.Renewals)/result.SteadySeconds)
		}
		if result.Restart {
			fmt.Printf("%s: in %.0f idle seconds, %.2f s of CPU and %+v. After a restart, %d token requests and %+v.\n",
				result.Case, result.SteadySeconds, result.CPUSeconds, result.Calls, result.RestartRequests, result.RestartCalls)
		}
	}
	if plotPath == "" {
		return nil
	}
	return os.WriteFile(plotPath, []byte(plot(groups)), 0o644)
}
